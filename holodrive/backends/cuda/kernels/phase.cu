// Fields for the inverse FFT: amplitude times random phase, written with the zero order first.

// Where a target lies. The replay field is `width` by `rows`; a diamond grid has twice the columns.
struct Geometry {
    int rows;
    int columns;
    int width;
    int window_x;
    int window_y;
    int window_width;
    int window_height;
};

// For each plane of a batch, the key of its field, then the key of its pair's second field.
struct Keys {
    unsigned words[128];
};

// The same numbers as backends/randomness.py.
__device__ float2 random_field(float amplitude, int x, int y, unsigned key0, unsigned key1) {
    unsigned word = ((unsigned)y << 16 | (unsigned)x) * 0x9E3779B1u + key0;
    word = ((word ^ (word >> 16)) * 0x7FEB352Du) ^ key1;
    word = (word ^ (word >> 15)) * 0x846CA68Bu;
    word ^= word >> 16;
    float sine, cosine;
    sincospif((float)(int)word * (1.0f / 2147483648.0f), &sine, &cosine);
    return make_float2(amplitude * cosine, amplitude * sine);
}

__device__ float amplitude_at(
    int x, int y, const Geometry& g, const float* light, const bool* dump_area, float dump
) {
    if (x >= g.width) return 0.0f;
    const int i = y - g.window_y, j = x - g.window_x;
    const bool inside = i >= 0 && i < g.window_height && j >= 0 && j < g.window_width;
    float intensity = inside ? light[i * g.window_width + j] : 0.0f;
    if (dump > 0.0f && dump_area[y * g.width + x]) intensity += dump;
    return sqrtf(intensity);
}

// Plane z is layer z % layers of a set. Bit z of `paired` gives it two fields.
extern "C" __global__ void randomize(
    float2* spectra, Geometry g, Keys keys, unsigned paired, const float* lights, int layers,
    const float* power, float white_power, int constant_exposure,
    const bool* dump_area, int dump_pixels
) {
    const int column = blockIdx.x * blockDim.x + threadIdx.x;
    const int row = blockIdx.y * blockDim.y + threadIdx.y;
    const int plane = blockIdx.z, layer = plane % layers;
    if (column >= g.columns || row >= g.rows) return;

    // Exposure.dump_intensity, worked out here so that the host never waits for the picture's power.
    const bool dumps = layer == 0 && (constant_exposure || !(*power > 0.0f));
    const float dump = dumps ? fmaxf(white_power - *power, 0.0f) / dump_pixels : 0.0f;
    const float* light = lights + (long long)layer * g.window_height * g.window_width;
    const bool pair = paired >> plane & 1;

    // A pair A, B gives A + iB here, and conj(A) + i conj(B) from the twin's place.
    float2 sum = make_float2(0.0f, 0.0f);
    for (int twin = 0; twin <= (int)pair; twin++) {
        const int x = wrapped((twin ? g.columns - column : column) + g.width / 2, g.columns);
        const int y = wrapped((twin ? g.rows - row : row) + g.rows / 2, g.rows);
        const float amplitude = amplitude_at(x, y, g, light, dump_area, dump);
        if (amplitude == 0.0f) continue;
        const float sign = twin ? -1.0f : 1.0f;
        const int k = 4 * plane;
        const float2 a = random_field(amplitude, x, y, keys.words[k], keys.words[k + 1]);
        sum.x += a.x;
        sum.y += sign * a.y;
        if (!pair) continue;
        const float2 b = random_field(amplitude, x, y, keys.words[k + 2], keys.words[k + 3]);
        sum.x -= sign * b.y;
        sum.y += b.x;
    }
    spectra[((long long)plane * g.rows + row) * g.columns + column] = sum;
}

// A set's fields on a reduced aperture that holds the window at (top, left), times conj(ramp).
extern "C" __global__ void randomize_reduced(
    float2* fields, int rows, int columns, int top, int left, const float2* ramp,
    Geometry g, Keys keys, const float* lights, int layers
) {
    const int column = blockIdx.x * blockDim.x + threadIdx.x;
    const int row = blockIdx.y * blockDim.y + threadIdx.y;
    const int draw = blockIdx.z, i = row - top, j = column - left;
    if (column >= columns || row >= rows) return;
    float2 value = make_float2(0.0f, 0.0f);
    if (i >= 0 && i < g.window_height && j >= 0 && j < g.window_width) {
        const long long first = (long long)(draw % layers) * g.window_height * g.window_width;
        const float2 a = random_field(
            sqrtf(lights[first + i * g.window_width + j]), g.window_x + j, g.window_y + i,
            keys.words[4 * draw], keys.words[4 * draw + 1]
        );
        value = times(a, conjugate(ramp[row * columns + column]));
    }
    fields[((long long)draw * rows + row) * columns + column] = value;
}
