// With -fsanitize=thread, g++ calls these at every load and store. Here they are not the
// sanitizer's, but mark the 32-byte sectors of an arena that were read, and those that were written.
#include <stddef.h>

static char *arena, *read_sectors, *written_sectors;
static size_t arena_bytes;

static inline void touch(char* sectors, char* address, size_t bytes) {
    const size_t offset = address - arena;
    if (offset < arena_bytes) sectors[offset / 32] = sectors[(offset + bytes - 1) / 32] = 1;
}

extern "C" {
void watch(char* start, size_t bytes, char* read, char* written) {
    arena = start, arena_bytes = bytes, read_sectors = read, written_sectors = written;
}
#define HOOKS(n) \
    void __tsan_read##n(char* address) { touch(read_sectors, address, n); } \
    void __tsan_write##n(char* address) { touch(written_sectors, address, n); }
HOOKS(1) HOOKS(2) HOOKS(4) HOOKS(8) HOOKS(16)
void __tsan_read_range(char* address, size_t bytes) { touch(read_sectors, address, bytes); }
void __tsan_write_range(char* address, size_t bytes) { touch(written_sectors, address, bytes); }
void __tsan_init() {}
void __tsan_func_entry(void*) {}
void __tsan_func_exit() {}
}
