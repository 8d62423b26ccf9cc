// Comes before every file of kernels, after a runtime's dialect.h.
//
// The kernels are the C that CUDA and OpenCL 1.2 have in common, with no doubles. In each, one
// thread writes its own elements, and threads share nothing.

INLINE float2 times(float2 a, float2 b) { return pair(a.x * b.x - a.y * b.y, a.x * b.y + a.y * b.x); }

INLINE float2 conjugate(float2 a) { return pair(a.x, -a.y); }

INLINE float2 scaled(float2 a, float factor) { return pair(a.x * factor, a.y * factor); }

// Budget.full_power: the picture's and the dump's. The host need not wait for `power` to know it.
INLINE float full_power(float power, float reserve, float white_power) {
    const float full = fmax(power, reserve);
    return full > 0.0f ? full : white_power;
}

// Whether a point of a spectrum is in its `support`: see Runtime.transform.
INLINE bool supported(int row, int column, int rows, GLOBAL const uchar* support) {
    return !support || (support[row] && support[rows + column]);
}

// For an index below twice the length.
INLINE int wrapped(int index, int length) { return index < length ? index : index - length; }

// One point of a set's hologram: its layers times their wavefronts, if any, summed.
INLINE float2 hologram_at(
    int point, int64 points, GLOBAL const float2* planes, GLOBAL const float2* wavefronts, int layers
) {
    if (!wavefronts) return planes[point];
    float2 sum = pair(0.0f, 0.0f);
    for (int layer = 0; layer < layers; layer++) {
        const float2 h = times(planes[layer * points + point], wavefronts[layer * points + point]);
        sum = pair(sum.x + h.x, sum.y + h.y);
    }
    return sum;
}

INLINE int sector_of(float2 h, int sectors) {
    // Sector 0 starts at a quarter turn, so this is the angle of -ih.
    float turns = atan2(-h.x, h.y) * 0.15915494309189535f;
    if (turns < 0.0f) turns += 1.0f;
    // Clamping keeps a rounded-up 1.0, and a NaN, inside the table.
    return (int)fmin(turns * sectors, sectors - 1.0f);
}

// What clips each part of a descent's state by division: to -1..1 if binary, else to the unit disk.
INLINE float2 excess_of(float2 z, int binary) {
    if (binary) return pair(fmax(fabs(z.x), 1.0f), fmax(fabs(z.y), 1.0f));
    const float modulus = fmax(sqrt(z.x * z.x + z.y * z.y), 1.0f);
    return pair(modulus, modulus);
}

// A pixel that takes `amount` from each neighbor along each axis, with zero around the window.
INLINE float sharpened_at(int y, int x, int height, int width, GLOBAL const float* values, float amount) {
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
