// The light that a frame still lacks, over a window of `count` pixels: see backends/residual.py.

// With a `carry` of 0 the frame starts afresh. `last` then becomes this frame's picture.
extern "C" __global__ void start_residual(
    float* residual, float* first_aim, float* last, int width, int height, const float* wanted,
    float sharpening, float gain, float noise_floor, float carry
) {
    const int x = blockIdx.x * blockDim.x + threadIdx.x;
    const int y = blockIdx.y * blockDim.y + threadIdx.y;
    if (x >= width || y >= height) return;
    const float side = -sharpening, middle = 1.0f + 2.0f * sharpening;
    float sum = 0.0f;
    for (int i = -1; i <= 1; i++) {
        const int row = y + i < 0 || y + i >= height ? y : y + i;
        for (int j = -1; j <= 1; j++) {
            const int column = x + j < 0 || x + j >= width ? x : x + j;
            sum += (i ? side : middle) * (j ? side : middle) * wanted[row * width + column];
        }
    }
    const int pixel = y * width + x;
    const float light = wanted[pixel];
    float kept = 0.0f;
    if (carry > 0.0f) {
        const float most = fmaxf(light - 4.0f * fabsf(light - last[pixel]), 0.0f) * carry;
        kept = fminf(fmaxf(residual[pixel], -most), most);
    }
    residual[pixel] = kept;
    first_aim[pixel] = gain * sum - noise_floor;
    last[pixel] = light;
}

extern "C" __global__ void push_aim(
    float* aim, int count, const float* first_aim, const float* residual, float push
) {
    const int pixel = blockIdx.x * blockDim.x + threadIdx.x;
    if (pixel < count) aim[pixel] = fmaxf(first_aim[pixel] + push * residual[pixel], 0.0f);
}

// From its own `total` to the picture's `power`.
extern "C" __global__ void scale_aim(
    float* aim, int count, const float* total, const float* wanted, const float* power
) {
    const int pixel = blockIdx.x * blockDim.x + threadIdx.x;
    if (pixel < count) aim[pixel] = *total > 0.0f ? aim[pixel] * (*power / *total) : wanted[pixel];
}

extern "C" __global__ void settle_residual(
    float* residual, int count, const float* seen, const float* total, const float* wanted,
    const float* power, int slots, float noise
) {
    const int pixel = blockIdx.x * blockDim.x + threadIdx.x;
    if (pixel >= count || !(*total > 0.0f)) return;
    const float given = (seen[pixel] / *total + noise) * (*power / (1.0f + noise * count));
    residual[pixel] += slots * (wanted[pixel] - given);
}
