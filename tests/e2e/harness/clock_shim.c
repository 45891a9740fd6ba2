// Preloaded into fairfilld. The file that CLOCK_SHIM_OFFSETS names holds two 64-bit numbers: the
// seconds to add to the time of day, and to the time since boot. A suspend moves both.
#define _GNU_SOURCE
#include <fcntl.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

static const volatile int64_t* offsets;

__attribute__((constructor)) static void MapOffsets(void) {
  const int file = open(getenv("CLOCK_SHIM_OFFSETS"), O_RDONLY | O_CLOEXEC);
  offsets = mmap(NULL, 2 * sizeof(int64_t), PROT_READ, MAP_SHARED, file, 0);
  close(file);
}

int clock_gettime(clockid_t clock, struct timespec* time) {
  const int result = (int)syscall(SYS_clock_gettime, clock, time);
  if (offsets != NULL && clock == CLOCK_REALTIME) time->tv_sec += offsets[0];
  if (offsets != NULL && clock == CLOCK_BOOTTIME) time->tv_sec += offsets[1];
  return result;
}
