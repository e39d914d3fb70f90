// For Node's -r. The command then translates on the guest's thread, so what is compiled does not depend on timing.
require('node:os').availableParallelism = () => 1;
