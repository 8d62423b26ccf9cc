// A step of joint descent, on the SLM's side of its two batched FFTs: see descent/general.py.
//
// The state and the velocity are planes of 16-bit numbers. A transform takes `parts` of them: two
// paired sub-frames, the real and imaginary parts of a multi-level one, or one binary sub-frame
// whose light is complex. Each view has a batch of them. A thread loops over the transforms, so it
// works out the optics of its point only once.

#define STATE_UNIT 32767.0f
#define VELOCITY_UNIT 2048.0f

typedef struct {
    float momentum;
    float push;
    float rate;
    float keep;
    float stride;
    float slide;
} Motion;

INLINE float2
load_parts(GLOBAL const short* planes, int64 first, int64 points, int parts, float unit) {
    return scaled(pair(planes[first], parts == 2 ? planes[first + points] : 0), 1.0f / unit);
}

INLINE short rounded(float value) {
    const float held = value < 32767.0f ? (value > -32767.0f ? value : -32767.0f) : 32767.0f;
    return (short)(int)(held + (held < 0.0f ? -0.5f : 0.5f));
}

INLINE void store_parts(
    GLOBAL short* planes, int64 first, int64 points, int parts, float unit, float2 z
) {
    planes[first] = rounded(unit * z.x);
    if (parts == 2) planes[first + points] = rounded(unit * z.y);
}

// What clips each part of the state by division: to -1..1 if binary, or else to the unit disk.
INLINE float2 excess_of(float2 z, int binary) {
    if (binary) return pair(fmax(fabs(z.x), 1.0f), fmax(fabs(z.y), 1.0f));
    const float modulus = fmax(sqrt(z.x * z.x + z.y * z.y), 1.0f);
    return pair(modulus, modulus);
}

// What takes a point of the state to a view's transform, which it makes orthonormal.
// `amplitude` and `wavefront` may be null.
INLINE float2 optics_at(
    int row, int column, Layout g, int view, GLOBAL const float* amplitude,
    GLOBAL const float2* wavefront
) {
    const int point = row * g.columns + column;
    const float down = down_of(view) * row, across = across_of(g, view) * column;
    float2 turn = phasor(-down / g.rows - across / g.columns);
    if (wavefront) turn = times(turn, conjugate(wavefront[point]));
    return scaled(turn, (amplitude ? amplitude[point] : 1.0f) / sqrt((float)g.rows * g.columns));
}

// Each hologram of a batch becomes a transform's planes of the state, at rest.
KERNEL start_state(
    GLOBAL short* state, GLOBAL short* velocity, Layout g, int sets, GLOBAL const float2* holograms,
    GLOBAL const float2* wavefronts, int layers, float spread, GLOBAL const float* power,
    float reserve, float white_power
) {
    const int point = thread_x(), points = g.rows * g.columns;
    if (point >= points) return;
    const float scale = spread / sqrt(full_power(*power, reserve, white_power));
    for (int64 set = 0; set < sets; set++) {
        GLOBAL const float2* planes = holograms + set * layers * points;
        const float2 z = scaled(hologram_at(point, points, planes, wavefronts, layers), scale);
        const float2 excess = excess_of(z, g.binary);
        const int64 first = set * g.parts * points + point;
        store_parts(
            state, first, points, g.parts, STATE_UNIT, pair(z.x / excess.x, z.y / excess.y)
        );
        store_parts(velocity, first, points, g.parts, VELOCITY_UNIT, pair(0.0f, 0.0f));
    }
}

// The light that leaves the SLM, for a blend of the state and its nearest levels, which on a
// multi-level SLM give `transmissions`. `strengths` may be null.
KERNEL show_state(
    GLOBAL float2* fields, Layout g, GLOBAL const short* state, float hardness, float offset_x,
    float offset_y, GLOBAL const float* strengths, GLOBAL const float* beam,
    GLOBAL const float2* wavefront, GLOBAL const uchar* sector_levels, int sectors,
    GLOBAL const float2* transmissions
) {
    const int column = thread_x(), row = thread_y();
    if (column >= g.columns || row >= g.rows) return;
    const int64 points = (int64)g.rows * g.columns, point = row * g.columns + column;
    const float2 one = optics_at(row, column, g, 0, beam, wavefront);
    const float2 other = optics_at(row, column, g, 1, beam, wavefront);
    for (int n = 0; n < g.transforms; n++) {
        const float2 z =
            load_parts(state, n * g.parts * points + point, points, g.parts, STATE_UNIT);
        const float2 soft = pair(z.x + offset_x, z.y + offset_y);
        // A lone binary sub-frame has a z.y of 0, which is no level.
        const float2 hard = g.binary
            ? pair(offset_x + (z.x < 0.0f ? -1 : 1), offset_y + (z.y < 0.0f ? -1 : g.paired))
            : transmissions[sector_levels[sector_of(z, sectors)]];
        // The sub-frames that the real and the imaginary part belong to.
        const int a = g.paired ? 2 * n : n, b = a + g.paired;
        const float2 shown = pair(
            (strengths ? strengths[a] : 1.0f) * (soft.x + hardness * (hard.x - soft.x)),
            b < g.subframes
                ? (strengths ? strengths[b] : 1.0f) * (soft.y + hardness * (hard.y - soft.y))
                : 0.0f
        );
        fields[n * points + point] = times(shown, one);
        if (g.views == 2) fields[(g.transforms + n) * points + point] = times(shown, other);
    }
}

// From the views' inverse transforms to the gradient, the velocity and the new state.
KERNEL move_state(
    GLOBAL short* state, GLOBAL short* velocity, Layout g, Motion m, GLOBAL const float2* fields,
    GLOBAL const float* mobility, GLOBAL const float2* wavefront
) {
    const int column = thread_x(), row = thread_y();
    if (column >= g.columns || row >= g.rows) return;
    const int64 points = (int64)g.rows * g.columns, point = row * g.columns + column;
    const float2 one = optics_at(row, column, g, 0, mobility, wavefront);
    const float2 other = optics_at(row, column, g, 1, mobility, wavefront);
    // The mean of two views. A lone real sub-frame moves its twin too, which doubles that.
    const float rate = m.rate / g.parts;
    for (int n = 0; n < g.transforms; n++) {
        const int64 first = n * g.parts * points + point;
        const float2 a = times(fields[n * points + point], conjugate(one));
        const float2 b = times(fields[(g.transforms + n) * points + point], conjugate(other));
        float2 z = load_parts(state, first, points, g.parts, STATE_UNIT);
        float2 v = load_parts(velocity, first, points, g.parts, VELOCITY_UNIT);
        v.x = m.momentum * v.x + m.push * z.x - rate * (a.x + b.x);
        v.y = m.momentum * v.y + m.push * z.y - rate * (a.y + b.y);
        if (m.stride != 0.0f) {
            z = pair(m.keep * z.x + m.stride * v.x, m.keep * z.y + m.stride * v.y);
            const float2 excess = excess_of(z, g.binary);
            store_parts(
                state, first, points, g.parts, STATE_UNIT, pair(z.x / excess.x, z.y / excess.y)
            );
            if (excess.x > 1.0f) v.x *= m.slide;
            if (excess.y > 1.0f) v.y *= m.slide;
        }
        store_parts(velocity, first, points, g.parts, VELOCITY_UNIT, v);
    }
}
