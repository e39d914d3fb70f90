packages:
  - packages/*
  - apps/*
  - examples

onlyBuiltDependencies:
  - esbuild

# Its addon comes prebuilt.
ignoredBuiltDependencies:
  - koffi
