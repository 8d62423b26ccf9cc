// The far side of a step of joint descent: what a viewer sees, and the gain that mends it.
//
// Powers, errors and gains are `height` + 1 by `width` + 1 samples for each view, of which a view
// with no shift along an axis leaves the last at zero. `taps` is descent/viewer.py's BLUR_TAPS, and
// then its PIXEL_TAPS.

typedef struct {
    float dark;
    float emphasis;
    float floor;
    float ceiling;
    float black_ceiling;
} Judgment;

// Where the mirror image of a sample lies, along an axis with that shift.
INLINE int twin_of(int index, int shift, int length) {
    return wrapped(length - shift - index, length);
}

INLINE int sample_at(int y, int x, Layout g, int view) {
    return (view * (g.height + 1) + y) * (g.width + 1) + x;
}

INLINE bool on_grid(int y, int x, Layout g, int view) {
    return y < g.height + down_of(view) && x < g.width + across_of(g, view);
}

// Four by four values from (top, left) on, with zero around them.
INLINE float filtered(
    GLOBAL const float* values, int height, int width, int top, int left, GLOBAL const float* down,
    GLOBAL const float* across
) {
    float sum = 0.0f;
    for (int i = 0; i < 4; i++) {
        for (int j = 0; j < 4; j++) {
            const int y = top + i, x = left + j;
            if (y >= 0 && y < height && x >= 0 && x < width)
                sum += down[i] * across[j] * values[y * width + x];
        }
    }
    return sum;
}

// Both views' samples under the viewer's blur, at a sample of one.
INLINE float blurred(
    GLOBAL const float* samples, int y, int x, Layout g, int view, GLOBAL const float* taps
) {
    const int down = down_of(view), across = across_of(g, view);
    float sum = 0.0f;
    for (int from = 0; from < 2; from++) {
        sum += filtered(
            samples + sample_at(0, 0, g, from), g.height + 1, g.width + 1, y - 1 - down,
            x - 1 - across, taps + 8 * down + 4 * down_of(from),
            taps + 8 * across + 4 * across_of(g, from)
        );
    }
    return sum;
}

// View z's intensity, as the mean of the sub-frames.
KERNEL gather_powers(GLOBAL float* powers, Layout g, GLOBAL const float2* fields) {
    const int x = thread_x(), y = thread_y(), view = thread_z();
    if (x > g.width || y > g.height) return;
    const int down = down_of(view), across = across_of(g, view);
    const int64 points = (int64)g.rows * g.columns;
    int row = (g.top + y - down + g.rows) % g.rows,
        column = (g.left + x - across + g.columns) % g.columns;
    float sum = 0.0f;
    for (int twin = 0; twin <= g.paired && on_grid(y, x, g, view); twin++) {
        for (int n = 0; n < g.transforms; n++) {
            const float2 f = fields[(view * g.transforms + n) * points + row * g.columns + column];
            sum += f.x * f.x + f.y * f.y;
        }
        row = twin_of(row, down, g.rows);
        column = twin_of(column, across, g.columns);
    }
    powers[sample_at(y, x, g, view)] = sum / ((1 + g.paired) * g.subframes);
}

// By what share the amplitude should fall. White is the goals' `peak`, or `least_white`.
KERNEL judge_powers(
    GLOBAL float* errors, Layout g, Judgment j, GLOBAL const float* powers,
    GLOBAL const float* taps, GLOBAL const float* goals, GLOBAL const float* peak, float least_white
) {
    const int x = thread_x(), y = thread_y(), view = thread_z();
    if (x > g.width || y > g.height) return;
    const int down = down_of(view), across = across_of(g, view);
    const float white = fmax(*peak, least_white), dark = j.dark * white;
    const float seen = dark + blurred(powers, y, x, g, view, taps);
    const float goal = dark
        + filtered(goals, g.height, g.width, y - 1 - down, x - 1 - across, taps + 16 + 4 * down,
                   taps + 16 + 4 * across);
    const float error = (1.0f - sqrt(goal / seen)) * exp(j.emphasis * log((white + dark) / seen));
    const float ceiling = j.ceiling + (j.black_ceiling - j.ceiling) * dark / goal;
    errors[sample_at(y, x, g, view)] =
        on_grid(y, x, g, view) ? fmin(fmax(error, j.floor), ceiling) : 0.0f;
}

KERNEL sharpen_errors(
    GLOBAL float* gains, Layout g, GLOBAL const float* errors, GLOBAL const float* taps,
    float amount
) {
    const int x = thread_x(), y = thread_y(), view = thread_z();
    if (x > g.width || y > g.height) return;
    const float error = errors[sample_at(y, x, g, view)];
    const float gain = error + amount * (error - blurred(errors, y, x, g, view, taps));
    gains[sample_at(y, x, g, view)] = on_grid(y, x, g, view) ? gain : 0.0f;
}

// Where the window spans the periodic field, its first and last edges are one point of it.
INLINE float gain_at(int row, int column, Layout g, int view, GLOBAL const float* gains) {
    const int top = (row - g.top + down_of(view) + g.rows) % g.rows;
    const int left = (column - g.left + across_of(g, view) + g.columns) % g.columns;
    float sum = 0.0f;
    for (int y = top; y <= g.height; y += g.rows) {
        for (int x = left; x <= g.width; x += g.columns) sum += gains[sample_at(y, x, g, view)];
    }
    return sum;
}

// View z's gain on every point of its spectra.
KERNEL spread_gains(
    GLOBAL float* weights, Layout g, GLOBAL const uchar* support, GLOBAL const float* gains
) {
    const int column = thread_x(), row = thread_y(), view = thread_z();
    if (column >= g.columns || row >= g.rows || !supported(row, column, g.rows, support)) return;
    float gain = gain_at(row, column, g, view, gains);
    if (g.paired) {
        const int y = twin_of(row, down_of(view), g.rows),
                  x = twin_of(column, across_of(g, view), g.columns);
        gain += gain_at(y, x, g, view, gains);
    }
    weights[(view * g.rows + row) * g.columns + column] = gain;
}

// For a transform that takes no weights. Where the weight is zero, nothing is read.
KERNEL weigh(GLOBAL float2* spectra, int points, int count, GLOBAL const float* weights) {
    const int point = thread_x();
    if (point >= points) return;
    const float weight = weights[point];
    for (int64 n = 0; n < count; n++) {
        GLOBAL float2* value = spectra + n * points + point;
        *value = weight == 0.0f ? pair(0.0f, 0.0f) : scaled(*value, weight);
    }
}
