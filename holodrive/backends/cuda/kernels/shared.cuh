// Comes before every file of kernels. In each kernel one thread writes its own elements, and
// threads share nothing.

__device__ float2 times(float2 a, float2 b) {
    return make_float2(a.x * b.x - a.y * b.y, a.x * b.y + a.y * b.x);
}

__device__ float2 conjugate(float2 a) { return make_float2(a.x, -a.y); }

__device__ float2 scaled(float2 a, float factor) { return make_float2(a.x * factor, a.y * factor); }

// For an index below twice the length.
__device__ int wrapped(int index, int length) { return index < length ? index : index - length; }

// One point of a set's hologram: its layers times their wavefronts, if any, summed.
__device__ float2 hologram_at(
    int point, long long points, const float2* planes, const float2* wavefronts, int layers
) {
    if (!wavefronts) return planes[point];
    float2 sum = make_float2(0.0f, 0.0f);
    for (int layer = 0; layer < layers; layer++) {
        const float2 h = times(planes[layer * points + point], wavefronts[layer * points + point]);
        sum = make_float2(sum.x + h.x, sum.y + h.y);
    }
    return sum;
}

__device__ int sector_of(float2 h, int sectors) {
    // Sector 0 starts at a quarter turn, so this is the angle of -ih.
    float turns = atan2f(-h.x, h.y) * 0.15915494309189535f;
    if (turns < 0.0f) turns += 1.0f;
    // Clamping keeps a rounded-up 1.0, and a NaN, inside the table.
    return (int)fminf(turns * sectors, sectors - 1.0f);
}

// What clips each part of a descent's state by division: to -1..1 if binary, else to the unit disk.
__device__ float2 excess_of(float2 z, int binary) {
    if (binary) return make_float2(fmaxf(fabsf(z.x), 1.0f), fmaxf(fabsf(z.y), 1.0f));
    const float modulus = fmaxf(sqrtf(z.x * z.x + z.y * z.y), 1.0f);
    return make_float2(modulus, modulus);
}

// A pixel that takes `amount` from each neighbor along each axis, with zero around the window.
__device__ float sharpened_at(int y, int x, int height, int width, const float* values, float amount) {
    const float middle = 1.0f + 2.0f * amount;
    float sum = 0.0f;
    for (int i = -1; i <= 1; i++) {
        for (int j = -1; j <= 1; j++) {
            if (y + i < 0 || y + i >= height || x + j < 0 || x + j >= width) continue;
            sum += (i ? -amount : middle) * (j ? -amount : middle) * values[(y + i) * width + x + j];
        }
    }
    return sum;
}
