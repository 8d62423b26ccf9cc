// From holograms to video words: red + 256 green + 65536 blue, one word a video pixel.

// The video frame, and how its pixels lie on the hologram's grid of `rows` by `columns`.
struct Screen {
    int width;
    int height;
    int rows;
    int columns;
    int cell_rows;
    int cell_columns;
    int diamond;
    int flip_x;
    int flip_y;
};

// A video pixel: it is `cell` of the `cells` that show `point`, of the grid's `points`.
struct Pixel {
    long long index;
    long long points;
    int point;
    int cell;
    int cells;
};

// This thread's pixel. False if it has none.
__device__ bool locate(const Screen& s, Pixel* p) {
    int x = blockIdx.x * blockDim.x + threadIdx.x;
    int y = blockIdx.y * blockDim.y + threadIdx.y;
    if (x >= s.width || y >= s.height) return false;
    p->index = (long long)y * s.width + x;
    if (s.flip_x) x = s.width - 1 - x;
    if (s.flip_y) y = s.height - 1 - y;
    const int row = y / s.cell_rows, column = x / s.cell_columns;
    p->points = (long long)s.rows * s.columns;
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
extern "C" __global__ void quantize(
    unsigned* words, Screen s, int keep, const float2* holograms, const float2* wavefronts,
    int layers, int sets, const unsigned* sector_words, const int* starts
) {
    Pixel p;
    if (!locate(s, &p)) return;
    unsigned word = keep ? words[p.index] : 0u;
    for (int set = 0; set < sets; set++) {
        const float2* planes = holograms + set * layers * p.points;
        const float2 h = hologram_at(p.point, p.points, planes, wavefronts, layers);
        const int sector = sector_of(h, starts[set + 1] - starts[set]);
        word |= sector_words[(starts[set] + sector) * p.cells + p.cell];
    }
    words[p.index] = word;
}

// Given levels as `count` sub-frames, from `first` in steps of `step`. `codes` is Packing.codes.
extern "C" __global__ void paint(
    unsigned* words, Screen s, int keep, const unsigned char* levels, int first, int step,
    int count, const unsigned* codes, int level_count
) {
    Pixel p;
    if (!locate(s, &p)) return;
    unsigned word = keep ? words[p.index] : 0u;
    for (int n = 0; n < count; n++) {
        const int level = levels[n * p.points + p.point];
        word |= codes[((first + n * step) * level_count + level) * p.cells + p.cell];
    }
    words[p.index] = word;
}

// One set's hologram as a plane of real parts and a plane of imaginary parts.
extern "C" __global__ void split_hologram(
    float* parts, int points, const float2* planes, const float2* wavefronts, int layers
) {
    const int point = blockIdx.x * blockDim.x + threadIdx.x;
    if (point >= points) return;
    const float2 h = hologram_at(point, points, planes, wavefronts, layers);
    parts[point] = h.x;
    parts[points + point] = h.y;
}

// The nearest levels of `count` holograms. Each is a plane of real parts and, unless the SLM is
// binary, a plane of imaginary parts.
extern "C" __global__ void nearest_level(
    unsigned char* levels, int points, int count, const float* parts, int binary,
    const unsigned char* sector_levels, int sectors
) {
    const int point = blockIdx.x * blockDim.x + threadIdx.x;
    if (point >= points) return;
    for (long long n = 0; n < count; n++) {
        const float* real = parts + (binary ? n : 2 * n) * points + point;
        levels[n * points + point] = binary
            ? *real < 0.0f
            : sector_levels[sector_of(make_float2(*real, real[points]), sectors)];
    }
}

// Three bytes a pixel, for the host.
extern "C" __global__ void words_to_rgb(
    unsigned char* rgb, const unsigned* words, int width, int height
) {
    const int byte = blockIdx.x * blockDim.x + threadIdx.x;
    const long long y = blockIdx.y * blockDim.y + threadIdx.y;
    if (byte >= 3 * width || y >= height) return;
    rgb[y * 3 * width + byte] = (unsigned char)(words[y * width + byte / 3] >> 8 * (byte % 3));
}
