// Fields for the inverse FFT: amplitude times random phase, written with the zero order first.

// Where a target lies. The replay field is `width` by `rows`; a diamond grid has twice the columns.
typedef struct {
    int rows;
    int columns;
    int width;
    int window_x;
    int window_y;
    int window_width;
    int window_height;
} Geometry;

// For each plane of a batch, the key of its field, then the key of its pair's second field.
typedef struct {
    uint words[128];
} Keys;

// Keys come as an argument, which needs no copy from the host. Some compilers give each thread its
// own copy of an argument that is indexed, so only these few threads do that.
KERNEL store_keys(GLOBAL uint* words, Keys keys) {
    const int n = thread_x();
    if (n < 128) words[n] = keys.words[n];
}

// Whether the window covers a row or a column of the spectrum, or with `twins` its mirror image.
INLINE bool covered(int index, int length, int center, int first, int count, int twins) {
    const int own = wrapped(index + center, length) - first;
    const int twin = wrapped(length - index + center, length) - first;
    return (own >= 0 && own < count) || (twins && twin >= 0 && twin < count);
}

// The rows, and then the columns, in which `randomize` has any light. A dump takes them all.
KERNEL mark_support(
    GLOBAL uchar* support, Geometry g, int twins, GLOBAL const float* power, float reserve,
    float white_power
) {
    const int n = thread_x();
    if (n >= g.rows + g.columns) return;
    const bool lit = n < g.rows
        ? covered(n, g.rows, g.rows / 2, g.window_y, g.window_height, twins)
        : covered(n - g.rows, g.columns, g.width / 2, g.window_x, g.window_width, twins);
    support[n] = lit || full_power(*power, reserve, white_power) > *power;
}

// The same numbers as backends/randomness.py.
INLINE float2 random_field(float amplitude, int x, int y, uint key0, uint key1) {
    uint word = ((uint)y << 16 | (uint)x) * 0x9E3779B1u + key0;
    word = ((word ^ (word >> 16)) * 0x7FEB352Du) ^ key1;
    word = (word ^ (word >> 15)) * 0x846CA68Bu;
    word ^= word >> 16;
    return scaled(phasor((float)(int)word * (1.0f / 2147483648.0f)), amplitude);
}

INLINE float amplitude_at(
    int x, int y, Geometry g, GLOBAL const float* light, GLOBAL const uchar* dump_area, float dump
) {
    if (x >= g.width) return 0.0f;
    const int i = y - g.window_y, j = x - g.window_x;
    const bool inside = i >= 0 && i < g.window_height && j >= 0 && j < g.window_width;
    float intensity = inside ? light[i * g.window_width + j] : 0.0f;
    if (dump > 0.0f && dump_area[y * g.width + x]) intensity += dump;
    return sqrt(intensity);
}

// Plane n is layer n % layers of a set, and bit n of `paired` gives it two fields. Thread z makes
// that layer of every set, so that it reads the picture only once.
KERNEL randomize(
    GLOBAL float2* spectra, int planes, Geometry g, GLOBAL const uint* keys, uint paired,
    GLOBAL const uchar* support, GLOBAL const float* lights, int layers, GLOBAL const float* power,
    float reserve, float white_power, GLOBAL const uchar* dump_area, int dump_pixels
) {
    const int column = thread_x(), row = thread_y(), layer = thread_z();
    if (column >= g.columns || row >= g.rows || !supported(row, column, g.rows, support)) return;
    const float dump =
        layer ? 0.0f : (full_power(*power, reserve, white_power) - *power) / dump_pixels;
    GLOBAL const float* light = lights + (int64)layer * g.window_height * g.window_width;
    const int x = wrapped(column + g.width / 2, g.columns), y = wrapped(row + g.rows / 2, g.rows);
    const int twin_x = wrapped(g.columns - column + g.width / 2, g.columns);
    const int twin_y = wrapped(g.rows - row + g.rows / 2, g.rows);
    const float own = amplitude_at(x, y, g, light, dump_area, dump);
    const float twin = paired ? amplitude_at(twin_x, twin_y, g, light, dump_area, dump) : 0.0f;

    // A pair A, B gives A + iB here, and conj(A) + i conj(B) from the twin's place.
    for (int plane = layer; plane < planes; plane += layers) {
        GLOBAL const uint* key = keys + 4 * plane;
        const bool both = paired >> plane & 1;
        float2 sum = pair(0.0f, 0.0f);
        if (own != 0.0f) {
            sum = random_field(own, x, y, key[0], key[1]);
            if (both) {
                const float2 b = random_field(own, x, y, key[2], key[3]);
                sum = pair(sum.x - b.y, sum.y + b.x);
            }
        }
        if (both && twin != 0.0f) {
            const float2 a = random_field(twin, twin_x, twin_y, key[0], key[1]);
            const float2 b = random_field(twin, twin_x, twin_y, key[2], key[3]);
            sum = pair(sum.x + a.x + b.y, sum.y - a.y + b.x);
        }
        spectra[((int64)plane * g.rows + row) * g.columns + column] = sum;
    }
}

// A set's fields on a reduced aperture that holds the window at (top, left), times conj(ramp).
KERNEL randomize_reduced(
    GLOBAL float2* fields, int rows, int columns, int top, int left, GLOBAL const float2* ramp,
    Geometry g, GLOBAL const uint* keys, GLOBAL const float* lights, int layers
) {
    const int column = thread_x(), row = thread_y();
    const int draw = thread_z(), i = row - top, j = column - left;
    if (column >= columns || row >= rows) return;
    float2 value = pair(0.0f, 0.0f);
    if (i >= 0 && i < g.window_height && j >= 0 && j < g.window_width) {
        const int64 first = (int64)(draw % layers) * g.window_height * g.window_width;
        const float2 a = random_field(
            sqrt(lights[first + i * g.window_width + j]), g.window_x + j, g.window_y + i,
            keys[4 * draw], keys[4 * draw + 1]
        );
        value = times(a, conjugate(ramp[row * columns + column]));
    }
    fields[((int64)draw * rows + row) * columns + column] = value;
}
