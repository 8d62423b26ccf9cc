// From a picture's pixels to a window of linear light: the steps of optics/fitting.py.

// The offset and strides are in bytes. Turns and flips arrive as negative strides.
// A value has 1 or 2 bytes if it is an integer, and 4 if it is a float.
typedef struct {
    int64 offset;
    int64 row_stride;
    int64 column_stride;
    int64 channel_stride;
    int value_bytes;
    int channels;
    int width;
    int transfer;
    float red;
    float green;
    float blue;
} Pixels;

enum { SRGB, LINEAR, AMPLITUDE };

INLINE float linear_light(GLOBAL const uchar* value, Pixels p, GLOBAL const float* table) {
    if (p.value_bytes == 1) return table[*(GLOBAL const uchar*)value];
    if (p.value_bytes == 2) return table[*(GLOBAL const ushort*)value];
    const float v = *(GLOBAL const float*)value;
    if (p.transfer == LINEAR) return v;
    if (p.transfer == AMPLITUDE) return v * v;
    return v <= 0.04045f ? v / 12.92f : pow((v + 0.055f) / 1.055f, 2.4f);
}

INLINE float mixed_light(GLOBAL const uchar* pixel, Pixels p, GLOBAL const float* table) {
    if (p.channels == 1) return linear_light(pixel, p, table);
    float sum = 0.0f;
    for (int k = 0; k < 3; k++) {
        const float weight = k == 0 ? p.red : k == 1 ? p.green : p.blue;
        if (weight != 0.0f) sum += weight * linear_light(pixel + k * p.channel_stride, p, table);
    }
    return fmax(sum, 0.0f);
}

// Linearize, mix the colors and resample down the columns, to `height` rows of the picture's width.
KERNEL fit_rows(
    GLOBAL float* out, int height, GLOBAL const uchar* pixels, Pixels p, GLOBAL const float* table,
    GLOBAL const int* starts, GLOBAL const float* weights, int taps
) {
    const int x = thread_x();
    const int64 y = thread_y();
    if (x >= p.width || y >= height) return;
    GLOBAL const uchar* first = pixels + p.offset + starts[y] * p.row_stride + x * p.column_stride;
    float sum = 0.0f;
    for (int t = 0; t < taps; t++) {
        sum += weights[y * taps + t] * mixed_light(first + t * p.row_stride, p, table);
    }
    out[y * p.width + x] = sum;
}

// Resample along the rows. `gain` may be null.
KERNEL fit_columns(
    GLOBAL float* out, int width, int height, GLOBAL const float* light, int light_width,
    GLOBAL const int* starts, GLOBAL const float* weights, int taps, GLOBAL const float* gain
) {
    const int64 x = thread_x();
    const int64 y = thread_y();
    if (x >= width || y >= height) return;
    GLOBAL const float* first = light + y * light_width + starts[x];
    float sum = 0.0f;
    for (int t = 0; t < taps; t++) sum += weights[x * taps + t] * first[t];
    out[y * width + x] = gain ? sum * gain[y * width + x] : sum;
}

// Sample bilinearly at `points`, which are planes of rows, columns and weights. Outside is black.
KERNEL warp_window(
    GLOBAL float* out, int width, int height, GLOBAL const float* light, GLOBAL const float* points,
    GLOBAL const float* gain
) {
    const int x = thread_x(), y = thread_y();
    if (x >= width || y >= height) return;
    const int pixel = y * width + x;
    const float row = points[pixel], column = points[width * height + pixel];
    const int top = (int)floor(row), left = (int)floor(column);
    float sum = 0.0f;
    for (int i = top; i <= top + 1; i++) {
        for (int j = left; j <= left + 1; j++) {
            if (i < 0 || i >= height || j < 0 || j >= width) continue;
            sum += (1.0f - fabs(row - i)) * (1.0f - fabs(column - j)) * light[i * width + j];
        }
    }
    sum *= points[2 * width * height + pixel];
    out[pixel] = gain ? sum * gain[pixel] : sum;
}

// sums[n] is the sum of values[n::lanes], or the `largest` of them, none of which is negative.
// Unlike atomic additions, it rounds alike on every run.
KERNEL add_up(GLOBAL float* sums, int lanes, GLOBAL const float* values, int64 count, int largest) {
    const int lane = thread_x();
    if (lane >= lanes) return;
    float sum = 0.0f, lost = 0.0f;
    for (int64 n = lane; n < count; n += lanes) {
        // Kahan's summation: what rounding lost from one term is added to the next.
        const float term = values[n] + lost, next = largest ? fmax(sum, values[n]) : sum + term;
        lost = term - (next - sum);
        sum = next;
    }
    sums[lane] = sum;
}
