// The light that a frame still lacks, over a window of `count` pixels: see backends/residual.py.

// With a `carry` of 0 the frame starts afresh. `last` then becomes this frame's picture.
KERNEL start_residual(
    GLOBAL float* residual, GLOBAL float* first_aim, GLOBAL float* last, int width, int height,
    GLOBAL const float* wanted, float sharpening, float gain, float noise_floor, float carry
) {
    const int x = thread_x(), y = thread_y();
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
        const float most = fmax(light - 4.0f * fabs(light - last[pixel]), 0.0f) * carry;
        kept = fmin(fmax(residual[pixel], -most), most);
    }
    residual[pixel] = kept;
    first_aim[pixel] = gain * sum - noise_floor;
    last[pixel] = light;
}

KERNEL push_aim(
    GLOBAL float* aim, int count, GLOBAL const float* first_aim, GLOBAL const float* residual,
    float push
) {
    const int pixel = thread_x();
    if (pixel < count) aim[pixel] = fmax(first_aim[pixel] + push * residual[pixel], 0.0f);
}

// From its own `total` to the picture's `power`.
KERNEL scale_aim(
    GLOBAL float* aim, int count, GLOBAL const float* total, GLOBAL const float* wanted,
    GLOBAL const float* power
) {
    const int pixel = thread_x();
    if (pixel < count) aim[pixel] = *total > 0.0f ? aim[pixel] * (*power / *total) : wanted[pixel];
}

KERNEL settle_residual(
    GLOBAL float* residual, int count, GLOBAL const float* seen, GLOBAL const float* total,
    GLOBAL const float* wanted, GLOBAL const float* power, int slots, float noise
) {
    const int pixel = thread_x();
    if (pixel >= count || !(*total > 0.0f)) return;
    const float given = (seen[pixel] / *total + noise) * (*power / (1.0f + noise * count));
    residual[pixel] += slots * (wanted[pixel] - given);
}
