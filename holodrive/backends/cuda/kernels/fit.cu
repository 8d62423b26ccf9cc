// From a picture's pixels to a window of linear light: the steps of optics/fitting.py.

// Strides are in bytes and may be negative, which is how turns and flips arrive.
// A value has 1 or 2 bytes if it is an integer, and 4 if it is a float.
struct Pixels {
    long long row_stride;
    long long column_stride;
    long long channel_stride;
    int value_bytes;
    int channels;
    int width;
    int transfer;
    float mix[3];
};

enum { SRGB, LINEAR, AMPLITUDE };

__device__ float linear_light(const char* value, const Pixels& p, const float* table) {
    if (p.value_bytes == 1) return table[*(const unsigned char*)value];
    if (p.value_bytes == 2) return table[*(const unsigned short*)value];
    const float v = *(const float*)value;
    if (p.transfer == LINEAR) return v;
    if (p.transfer == AMPLITUDE) return v * v;
    return v <= 0.04045f ? v / 12.92f : powf((v + 0.055f) / 1.055f, 2.4f);
}

__device__ float mixed_light(const char* pixel, const Pixels& p, const float* table) {
    if (p.channels == 1) return linear_light(pixel, p, table);
    float sum = 0.0f;
    for (int k = 0; k < 3; k++) {
        if (p.mix[k] != 0.0f) sum += p.mix[k] * linear_light(pixel + k * p.channel_stride, p, table);
    }
    return sum;
}

// Linearize, mix the colors and resample down the columns, to `height` rows of the picture's width.
extern "C" __global__ void fit_rows(
    float* out, int height, const void* pixels, Pixels p, const float* table,
    const int* starts, const float* weights, int taps
) {
    const int x = blockIdx.x * blockDim.x + threadIdx.x;
    const long long y = blockIdx.y * blockDim.y + threadIdx.y;
    if (x >= p.width || y >= height) return;
    const char* first = (const char*)pixels + starts[y] * p.row_stride + x * p.column_stride;
    float sum = 0.0f;
    for (int t = 0; t < taps; t++) {
        sum += weights[y * taps + t] * mixed_light(first + t * p.row_stride, p, table);
    }
    out[y * p.width + x] = sum;
}

// Resample along the rows. `gain` may be null.
extern "C" __global__ void fit_columns(
    float* out, int width, int height, const float* light, int light_width,
    const int* starts, const float* weights, int taps, const float* gain
) {
    const long long x = blockIdx.x * blockDim.x + threadIdx.x;
    const long long y = blockIdx.y * blockDim.y + threadIdx.y;
    if (x >= width || y >= height) return;
    const float* first = light + y * light_width + starts[x];
    float sum = 0.0f;
    for (int t = 0; t < taps; t++) sum += weights[x * taps + t] * first[t];
    out[y * width + x] = gain ? sum * gain[y * width + x] : sum;
}

// Sample bilinearly at `points`, a plane of rows and a plane of columns. Beyond the edges is black.
extern "C" __global__ void warp_window(
    float* out, int width, int height, const float* light, const float* points, const float* gain
) {
    const int x = blockIdx.x * blockDim.x + threadIdx.x;
    const int y = blockIdx.y * blockDim.y + threadIdx.y;
    if (x >= width || y >= height) return;
    const int pixel = y * width + x;
    const float row = points[pixel], column = points[width * height + pixel];
    const int top = (int)floorf(row), left = (int)floorf(column);
    float sum = 0.0f;
    for (int i = top; i <= top + 1; i++) {
        for (int j = left; j <= left + 1; j++) {
            if (i < 0 || i >= height || j < 0 || j >= width) continue;
            sum += (1.0f - fabsf(row - i)) * (1.0f - fabsf(column - j)) * light[i * width + j];
        }
    }
    out[pixel] = gain ? sum * gain[pixel] : sum;
}

// sums[n] is the sum of values[n::lanes], or the `largest` of them, none of which is negative.
// Unlike atomic additions, it rounds alike on every run.
extern "C" __global__ void add_up(
    float* sums, int lanes, const float* values, long long count, int largest
) {
    const int lane = blockIdx.x * blockDim.x + threadIdx.x;
    if (lane >= lanes) return;
    double sum = 0.0;
    for (long long n = lane; n < count; n += lanes) {
        sum = largest ? fmax(sum, (double)values[n]) : sum + values[n];
    }
    sums[lane] = (float)sum;
}
