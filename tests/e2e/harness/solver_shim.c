// Preloaded into fairfilld, in front of Clp's ClpSimplex::dual. In the folder that
// SOLVER_SHIM_FLAGS names, a file "abort" makes a solve fail an assertion, "hang" makes it wait, and
// "grow" makes it take 400 MiB and wait. A solve that waits creates the file "waiting".
#define _GNU_SOURCE
#include <assert.h>
#include <dlfcn.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

int _ZN10ClpSimplex4dualEii(void* model, int pass, int options) {
  const int flags = open(getenv("SOLVER_SHIM_FLAGS"), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  const int planted_fault = faccessat(flags, "abort", F_OK, 0) == 0;
  assert(!planted_fault);
  const int grows = faccessat(flags, "grow", F_OK, 0) == 0;
  if (grows) {
    mmap(NULL, 400 << 20, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_POPULATE, -1,
         0);
  }
  while (grows || faccessat(flags, "hang", F_OK, 0) == 0) {
    close(openat(flags, "waiting", O_WRONLY | O_CREAT | O_CLOEXEC, 0600));
    usleep(10000);
  }
  close(flags);
  int (*const dual)(void*, int, int) = dlsym(RTLD_NEXT, "_ZN10ClpSimplex4dualEii");
  return dual(model, pass, options);
}
