// From holograms to video words: red + 256 green + 65536 blue, one word a video pixel.

// The video frame, and how its pixels lie on the hologram's grid of `rows` by `columns`.
typedef struct {
    int width;
    int height;
    int rows;
    int columns;
    int cell_rows;
    int cell_columns;
    int diamond;
    int flip_x;
    int flip_y;
} Screen;

// A video pixel: it is `cell` of the `cells` that show `point`, of the grid's `points`.
typedef struct {
    int64 index;
    int64 points;
    int point;
    int cell;
    int cells;
} Pixel;

// This thread's pixel. False if it has none.
INLINE bool locate(Screen s, Pixel* p) {
    int x = thread_x();
    int y = thread_y();
    if (x >= s.width || y >= s.height) return false;
    p->index = (int64)y * s.width + x;
    if (s.flip_x) x = s.width - 1 - x;
    if (s.flip_y) y = s.height - 1 - y;
    const int row = y / s.cell_rows, column = x / s.cell_columns;
    p->points = (int64)s.rows * s.columns;
    p->point = row * s.columns + (s.diamond ? 2 * column + (row & 1) : column);
    p->cell = (y - row * s.cell_rows) * s.cell_columns + x - column * s.cell_columns;
    p->cells = s.cell_rows * s.cell_columns;
    return true;
}

// The fused pass: wavefront, rotations, quantization and packing, for a batch of sets.
//
// A hologram's angle alone decides all of its set's sub-frames. Set n's bits for each sector of
// that angle are rows starts[n] to starts[n + 1] of `sector_words` (see backends/levels.py).
// With `keep`, the bits join those already in the frame.
KERNEL quantize(
    GLOBAL uint* words, Screen s, int keep, GLOBAL const float2* holograms,
    GLOBAL const float2* wavefronts, int layers, int sets, GLOBAL const uint* sector_words,
    GLOBAL const int* starts
) {
    Pixel p;
    if (!locate(s, &p)) return;
    uint word = keep ? words[p.index] : 0u;
    for (int set = 0; set < sets; set++) {
        GLOBAL const float2* planes = holograms + set * layers * p.points;
        const float2 h = hologram_at(p.point, p.points, planes, wavefronts, layers);
        const int sector = sector_of(h, starts[set + 1] - starts[set]);
        word |= sector_words[(starts[set] + sector) * p.cells + p.cell];
    }
    words[p.index] = word;
}

// Given levels as `count` sub-frames, from `first` in steps of `step`. `codes` is Packing.codes.
KERNEL paint(
    GLOBAL uint* words, Screen s, int keep, GLOBAL const uchar* levels, int first, int step,
    int count, GLOBAL const uint* codes, int level_count
) {
    Pixel p;
    if (!locate(s, &p)) return;
    uint word = keep ? words[p.index] : 0u;
    for (int n = 0; n < count; n++) {
        const int level = levels[n * p.points + p.point];
        word |= codes[((first + n * step) * level_count + level) * p.cells + p.cell];
    }
    words[p.index] = word;
}

// The same for the nearest levels of a descent's state: see descent.cl.
KERNEL paint_state(
    GLOBAL uint* words, Screen s, int keep, GLOBAL const short* state, int first, int step,
    int count, GLOBAL const uint* codes, int level_count, int binary,
    GLOBAL const uchar* sector_levels, int sectors
) {
    Pixel p;
    if (!locate(s, &p)) return;
    uint word = keep ? words[p.index] : 0u;
    for (int n = 0; n < count; n++) {
        GLOBAL const short* real = state + (binary ? n : 2 * n) * p.points + p.point;
        const int level =
            binary ? *real < 0 : sector_levels[sector_of(pair(*real, real[p.points]), sectors)];
        word |= codes[((first + n * step) * level_count + level) * p.cells + p.cell];
    }
    words[p.index] = word;
}

// One set's hologram as a plane of real parts and a plane of imaginary parts.
KERNEL split_hologram(
    GLOBAL float* parts, int points, GLOBAL const float2* planes, GLOBAL const float2* wavefronts,
    int layers
) {
    const int point = thread_x();
    if (point >= points) return;
    const float2 h = hologram_at(point, points, planes, wavefronts, layers);
    parts[point] = h.x;
    parts[points + point] = h.y;
}

// A hologram's nearest levels, from a plane of real parts and a plane of imaginary parts.
KERNEL nearest_level(
    GLOBAL uchar* levels, int points, GLOBAL const float* parts, int binary,
    GLOBAL const uchar* sector_levels, int sectors
) {
    const int point = thread_x();
    if (point >= points) return;
    const float real = parts[point];
    levels[point] =
        binary ? real < 0.0f : sector_levels[sector_of(pair(real, parts[points + point]), sectors)];
}

// Three bytes a pixel, for the host.
KERNEL words_to_rgb(GLOBAL uchar* rgb, GLOBAL const uint* words, int width, int height) {
    const int byte = thread_x();
    const int64 y = thread_y();
    if (byte >= 3 * width || y >= height) return;
    rgb[y * 3 * width + byte] = (uchar)(words[y * width + byte / 3] >> 8 * (byte % 3));
}
