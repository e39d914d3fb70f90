#!/usr/bin/env node
require('../packages/cli/bin/emu390.cjs');
