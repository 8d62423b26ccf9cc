// Just enough of CUDA C++ for the kernels to run on a processor, one thread after another.
#include <math.h>

#include <utility>

#define __global__ __attribute__((visibility("hidden")))
#define __device__ static
#define __forceinline__ inline

struct Index { unsigned x, y, z; };
static Index blockIdx, blockDim, threadIdx;

struct alignas(8) float2 { float x, y; };
static inline float2 make_float2(float x, float y) { return {x, y}; }

// As cuLaunchKernel does, it takes a pointer to each argument's bytes.
template <class... Types, size_t... n>
static inline void launch(
    void (*kernel)(Types...), const Index* shape, void** arguments, std::index_sequence<n...>
) {
    blockDim = shape[1];
    for (blockIdx.z = 0; blockIdx.z < shape[0].z; blockIdx.z++)
    for (blockIdx.y = 0; blockIdx.y < shape[0].y; blockIdx.y++)
    for (blockIdx.x = 0; blockIdx.x < shape[0].x; blockIdx.x++)
    for (threadIdx.z = 0; threadIdx.z < blockDim.z; threadIdx.z++)
    for (threadIdx.y = 0; threadIdx.y < blockDim.y; threadIdx.y++)
    for (threadIdx.x = 0; threadIdx.x < blockDim.x; threadIdx.x++)
        kernel(*(Types*)arguments[n]...);
}

#define LAUNCHER(kernel, count) \
    extern "C" void launch_##kernel(const Index* shape, void** arguments) { \
        launch(kernel, shape, arguments, std::make_index_sequence<count>()); \
    }
