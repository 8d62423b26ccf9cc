// What the kernels in backends/gpu/kernels leave to a runtime, in OpenCL C 1.2.

#define GLOBAL __global
#define INLINE static inline __attribute__((always_inline))
// OpenCL cannot pass a pointer into a buffer, so programs.py gives each kernel an entry that can.
#define KERNEL INLINE void

typedef long int64;

INLINE int thread_x(void) { return get_global_id(0); }
INLINE int thread_y(void) { return get_global_id(1); }
INLINE int thread_z(void) { return get_global_id(2); }

INLINE float2 pair(float x, float y) { return (float2)(x, y); }
