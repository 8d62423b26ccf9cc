// Comes before every file of kernels, after a runtime's dialect.h.
//
// The kernels are the C that CUDA and OpenCL 1.2 have in common, with no doubles. In each, one
// thread writes its own elements, and threads share nothing.

INLINE float2 times(float2 a, float2 b) {
    return pair(a.x * b.x - a.y * b.y, a.x * b.y + a.y * b.x);
}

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
    int point, int64 points, GLOBAL const float2* planes, GLOBAL const float2* wavefronts,
    int layers
) {
    if (!wavefronts) return planes[point];
    float2 sum = pair(0.0f, 0.0f);
    for (int layer = 0; layer < layers; layer++) {
        const float2 h = times(planes[layer * points + point], wavefronts[layer * points + point]);
        sum = pair(sum.x + h.x, sum.y + h.y);
    }
    return sum;
}

// The next two are Taylor's series, good to a float's last bits. They have no branches, and spare
// every driver's library its care for huge and infinite values.

INLINE float2 phasor(float half_turns) {
    const int quarters = (int)(2.0f * half_turns + (half_turns < 0.0f ? -0.5f : 0.5f));
    const float a = 3.14159265f * (half_turns - 0.5f * quarters), s = a * a;
    const float c =
        1.0f + s * (-1.0f / 2 + s * (1.0f / 24 + s * (-1.0f / 720 + s * (1.0f / 40320))));
    const float d =
        a + a * s * (-1.0f / 6 + s * (1.0f / 120 + s * (-1.0f / 5040 + s * (1.0f / 362880))));
    const float sign = quarters & 2 ? -1.0f : 1.0f;
    return pair(sign * (quarters & 1 ? -d : c), sign * (quarters & 1 ? c : d));
}

// The angle of (x, y), from 0 to 1.
INLINE float turns_of(float x, float y) {
    const float across = x < 0.0f ? -x : x, up = y < 0.0f ? -y : y;
    const float low = up < across ? up : across, high = up < across ? across : up;
    const bool steep = low > 0.41421356f * high;  // Then measure from the diagonal.
    const float t = (steep ? low - high : low) / (steep ? low + high : high + 1e-30f), s = t * t;
    const float tail = 1.0f / 9 - s * (1.0f / 11 - s * (1.0f / 13 - s * (1.0f / 15)));
    float turns =
        0.15915494f * t * (1.0f - s * (1.0f / 3 - s * (1.0f / 5 - s * (1.0f / 7 - s * tail))));
    turns += steep ? 0.125f : 0.0f;
    turns = up < across ? turns : 0.25f - turns;
    turns = x < 0.0f ? 0.5f - turns : turns;
    return y < 0.0f ? 1.0f - turns : turns;
}

// Sector 0 starts at a quarter turn. A rounded-up 1.0, and a NaN, stay inside the table.
INLINE int sector_of(float2 h, int sectors) {
    const float sector = turns_of(h.y, -h.x) * sectors;
    return sector < sectors ? (int)sector : sectors - 1;
}

// A descent. Its window starts at (top, left) of the periodic, unshifted spectrum. Each of the
// `views` is a replay grid with a shift of 0 or 1 half pixels along each axis: viewer.SHIFTS[pair].
typedef struct {
    int rows;
    int columns;
    int top;
    int left;
    int height;
    int width;
    int subframes;
    int transforms;
    int parts;
    int paired;
    int binary;
    int views;
    int pair;
} Layout;

INLINE int down_of(int view) { return view; }

INLINE int across_of(Layout g, int view) { return g.pair ? view : 1 - view; }
