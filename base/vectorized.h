#pragma once

// Compiles a function, and all that it calls, once for each level of vector instructions, and picks
// one at load time. Every arm64 machine has its one level. Sanitizers cannot run that early.
#if defined(__x86_64__) && !defined(__clang__) && !defined(__SANITIZE_ADDRESS__) && \
    !defined(__SANITIZE_THREAD__)
#define FAIRFILL_VECTORIZED \
  __attribute__((flatten, target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")))
#else
#define FAIRFILL_VECTORIZED
#endif
