// What the kernels in backends/gpu/kernels leave to a runtime, in CUDA C++.

#define GLOBAL
#define INLINE __device__ __forceinline__
#define KERNEL extern "C" __global__ void

typedef unsigned char uchar;
typedef unsigned short ushort;
typedef unsigned int uint;
typedef long long int64;

INLINE int thread_x() { return blockIdx.x * blockDim.x + threadIdx.x; }
INLINE int thread_y() { return blockIdx.y * blockDim.y + threadIdx.y; }
INLINE int thread_z() { return blockIdx.z * blockDim.z + threadIdx.z; }

INLINE float2 pair(float x, float y) { return make_float2(x, y); }
