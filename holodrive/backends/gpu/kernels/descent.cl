// A step of joint descent: the passes of backends/descent/reference.py, around two batched FFTs.
//
// The state is planes of floats. A transform takes `parts` of them: two paired sub-frames, the real
// and imaginary parts of a multi-level one, or one binary sub-frame under a wavefront. Each
// transform is made twice, in two views whose replay grids are shifted by half pixels.
// A thread loops over the transforms, so it works out the optics of its point only once.

// The window starts at (top, left) of the periodic, unshifted spectrum.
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
} Layout;

// Each view's shift down and across is 0 or 1.
typedef struct {
    int down[2];
    int across[2];
    float hardness;
    float dark;
    float emphasis;
    float floor;
    float ceiling;
    float black_ceiling;
    float retention;
    float learning;
    float sharpen;
    float momentum;
    float push;
    float rate;
    float stride;
    float slide;
} Step;

// What takes a point of the state to a view's transform, which it makes orthonormal.
// `amplitude` and `wavefront` may be null.
INLINE float2 optics_at(
    int row, int column, int down, int across, Layout g, GLOBAL const float* amplitude,
    GLOBAL const float2* wavefront
) {
    const int point = row * g.columns + column;
    float2 turn = phasor(-(float)(down * row) / g.rows - (float)(across * column) / g.columns);
    if (wavefront) turn = times(turn, conjugate(wavefront[point]));
    return scaled(turn, (amplitude ? amplitude[point] : 1.0f) / sqrt((float)g.rows * g.columns));
}

INLINE float2 load_parts(GLOBAL const float* planes, int64 first, int64 points, int parts) {
    return pair(planes[first], parts == 2 ? planes[first + points] : 0.0f);
}

// Where the mirror image of a sample lies, along an axis with that shift.
INLINE int twin_of(int index, int shift, int length) {
    return wrapped(length - shift - index, length);
}

// The light that leaves the SLM, for a blend of the state and its nearest levels.
KERNEL show_state(
    GLOBAL float2* fields, Layout g, Step s, GLOBAL const float* state, GLOBAL const float* strengths, float offset,
    GLOBAL const float* beam, GLOBAL const float2* wavefront, GLOBAL const uchar* sector_levels, int sectors,
    GLOBAL const float2* transmissions
) {
    const int column = thread_x(), row = thread_y();
    if (column >= g.columns || row >= g.rows) return;
    const int64 points = (int64)g.rows * g.columns, point = row * g.columns + column;
    const float2 one = optics_at(row, column, s.down[0], s.across[0], g, beam, wavefront);
    const float2 other = optics_at(row, column, s.down[1], s.across[1], g, beam, wavefront);
    for (int n = 0; n < g.transforms; n++) {
        const float2 z = load_parts(state, n * g.parts * points + point, points, g.parts);
        const float2 level = g.binary
            ? pair(z.x < 0.0f ? -1.0f : 1.0f, z.y < 0.0f ? -1.0f : 1.0f)
            : transmissions[sector_levels[sector_of(z, sectors)]];
        // The sub-frames that the real and the imaginary part belong to.
        const int a = g.paired ? 2 * n : n, b = a + g.paired;
        const bool imaginary = g.parts == 2 && b < g.subframes;
        const float2 shown = pair(
            strengths[a] * (z.x + s.hardness * (level.x - z.x) + offset),
            imaginary ? strengths[b] * (z.y + s.hardness * (level.y - z.y) + offset) : 0.0f
        );
        fields[2 * n * points + point] = times(shown, one);
        fields[(2 * n + 1) * points + point] = times(shown, other);
    }
}

// One view's intensity in a pixel of the window, summed over the sub-frames.
INLINE float seen_at(int y, int x, int down, int across, Layout g, GLOBAL const float2* fields) {
    const int64 points = (int64)g.rows * g.columns;
    float sum = 0.0f;
    for (int i = 0; i <= down; i++) {
        for (int j = 0; j <= across; j++) {
            int row = (g.top + y - i + g.rows) % g.rows;
            int column = (g.left + x - j + g.columns) % g.columns;
            for (int twin = 0; twin <= g.paired; twin++) {
                for (int n = 0; n < g.transforms; n++) {
                    const float2 f = fields[2 * n * points + row * g.columns + column];
                    sum += f.x * f.x + f.y * f.y;
                }
                row = twin_of(row, down, g.rows);
                column = twin_of(column, across, g.columns);
            }
        }
    }
    return sum / ((1 + down) * (1 + across) * (1 + g.paired));
}

// By what share each pixel's amplitude should fall. White is the goals' `peak`, or `least_white`.
KERNEL compare_to_goal(
    GLOBAL float* errors, GLOBAL float* biases, Layout g, Step s, GLOBAL const float2* fields, GLOBAL const float* goals,
    GLOBAL const float* peak, float least_white
) {
    const int x = thread_x(), y = thread_y();
    if (x >= g.width || y >= g.height) return;
    const int pixel = y * g.width + x;
    const float white = fmax(*peak, least_white), dark = s.dark * white;
    const float both = seen_at(y, x, s.down[0], s.across[0], g, fields)
        + seen_at(y, x, s.down[1], s.across[1], g, fields + g.rows * g.columns);
    const float seen = both / (2 * g.subframes) + dark, goal = goals[pixel] + dark;
    const float raw = (1.0f - sqrt(goal / seen)) * pow((white + dark) / seen, s.emphasis);
    const float ceiling = s.ceiling + (s.black_ceiling - s.ceiling) * dark / goal;
    const float error = fmin(fmax(raw + biases[pixel], s.floor), ceiling);
    biases[pixel] = s.retention * biases[pixel] + s.learning * error;
    errors[pixel] = error;
}

// The sharpened errors of the pixels that a sample lies between, averaged.
INLINE float gain_at(
    int row, int column, int down, int across, Layout g, GLOBAL const float* errors, float sharpen
) {
    float sum = 0.0f;
    for (int i = 0; i <= down; i++) {
        for (int j = 0; j <= across; j++) {
            const int y = (row - g.top + i + g.rows) % g.rows;
            const int x = (column - g.left + j + g.columns) % g.columns;
            if (y >= g.height || x >= g.width) continue;
            sum += sharpened_at(y, x, g.height, g.width, errors, sharpen);
        }
    }
    return sum / ((1 + down) * (1 + across));
}

// Multiply view z's spectra by the error. Outside the window and its twin, none is read.
KERNEL weigh_fields(GLOBAL float2* fields, Layout g, Step s, GLOBAL const float* errors) {
    const int column = thread_x(), row = thread_y();
    if (column >= g.columns || row >= g.rows) return;
    const int view = thread_z();
    const int down = view ? s.down[1] : s.down[0], across = view ? s.across[1] : s.across[0];
    float gain = gain_at(row, column, down, across, g, errors, s.sharpen);
    if (g.paired) {
        const int y = twin_of(row, down, g.rows), x = twin_of(column, across, g.columns);
        gain += gain_at(y, x, down, across, g, errors, s.sharpen);
    }
    const int64 points = (int64)g.rows * g.columns;
    for (int n = 0; n < g.transforms; n++) {
        GLOBAL float2* value = fields + (2 * n + view) * points + row * g.columns + column;
        *value = gain == 0.0f ? pair(0.0f, 0.0f) : scaled(*value, gain);
    }
}

// From the views' inverse transforms to the gradient, the velocity and the new state.
KERNEL move_state(
    GLOBAL float* state, GLOBAL float* velocity, Layout g, Step s, GLOBAL const float2* fields, GLOBAL const float* mobility,
    GLOBAL const float2* wavefront
) {
    const int column = thread_x(), row = thread_y();
    if (column >= g.columns || row >= g.rows) return;
    const int64 points = (int64)g.rows * g.columns, point = row * g.columns + column;
    const float2 one = optics_at(row, column, s.down[0], s.across[0], g, mobility, wavefront);
    const float2 other = optics_at(row, column, s.down[1], s.across[1], g, mobility, wavefront);
    // The mean of two views. A lone real sub-frame moves its twin too, which doubles that.
    const float rate = s.rate / g.parts;
    for (int n = 0; n < g.transforms; n++) {
        const int64 first = n * g.parts * points + point;
        const float2 a = times(fields[2 * n * points + point], conjugate(one));
        const float2 b = times(fields[(2 * n + 1) * points + point], conjugate(other));
        float2 z = load_parts(state, first, points, g.parts);
        float2 v = load_parts(velocity, first, points, g.parts);
        v.x = s.momentum * v.x + s.push * z.x - rate * (a.x + b.x);
        v.y = s.momentum * v.y + s.push * z.y - rate * (a.y + b.y);
        if (s.stride != 0.0f) {
            z = pair(z.x + s.stride * v.x, z.y + s.stride * v.y);
            const float2 excess = excess_of(z, g.binary);
            state[first] = z.x / excess.x;
            if (g.parts == 2) state[first + points] = z.y / excess.y;
            if (excess.x > 1.0f) v.x *= s.slide;
            if (excess.y > 1.0f) v.y *= s.slide;
        }
        velocity[first] = v.x;
        if (g.parts == 2) velocity[first + points] = v.y;
    }
}
