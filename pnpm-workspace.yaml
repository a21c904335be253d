packages:
  - packages/*
  - apps/*
  - benchmarks

# RocksDB's binary is an optional dependency for newer versions of Node, which some tests run under. pnpm would skip it on Node 20.
nodeVersion: 24.21.0
