// The far field at twice the sampling, for the feedback algorithms: see optics/replay.py.

// The light that leaves the SLM, in the top left quarter of a dark plane. It is conjugated, so that
// an inverse transform, which can skip the dark, gives the far field's intensity.
KERNEL illuminate(
    GLOBAL float2* padded, int rows, int columns, GLOBAL const uchar* levels,
    GLOBAL const float2* transmissions, GLOBAL const float2* aperture
) {
    const int column = thread_x(), row = thread_y();
    if (column >= 2 * columns || row >= 2 * rows) return;
    float2 value = pair(0.0f, 0.0f);
    if (column < columns && row < rows) {
        const int point = row * columns + column;
        value = conjugate(times(transmissions[levels[point]], aperture[point]));
    }
    padded[(int64)row * 2 * columns + column] = value;
}

// The same for reduced apertures, one in each plane z. `beam` may be null.
KERNEL illuminate_reduced(
    GLOBAL float2* padded, int rows, int columns, GLOBAL const float2* apertures,
    GLOBAL const float* beam
) {
    const int column = thread_x(), row = thread_y();
    const int64 plane = thread_z();
    if (column >= 2 * columns || row >= 2 * rows) return;
    float2 value = pair(0.0f, 0.0f);
    if (column < columns && row < rows) {
        const float2 a = apertures[(plane * rows + row) * columns + column];
        value = scaled(conjugate(a), beam ? beam[row * columns + column] : 1.0f);
    }
    padded[(plane * 2 * rows + row) * 2 * columns + column] = value;
}

// The planes' summed intensity, averaged to pixels with weights 1/4, 1/2, 1/4 along each axis.
// The window starts at pixel (top, left) of the periodic field of `rows` by `columns` pixels.
KERNEL bin_window(
    GLOBAL float* window, int width, int height, int top, int left, GLOBAL const float2* fields,
    int planes, int rows, int columns, float scale
) {
    const int x = thread_x(), y = thread_y();
    if (x >= width || y >= height) return;
    float sum = 0.0f;
    for (int64 plane = 0; plane < planes; plane++) {
        for (int i = -1; i <= 1; i++) {
            const int row = (2 * (top + y + rows) + i) % (2 * rows);
            for (int j = -1; j <= 1; j++) {
                const int column = (2 * (left + x + columns) + j) % (2 * columns);
                const float2 f = fields[(plane * 2 * rows + row) * 2 * columns + column];
                sum += (i ? 0.25f : 0.5f) * (j ? 0.25f : 0.5f) * (f.x * f.x + f.y * f.y);
            }
        }
    }
    window[y * width + x] = scale * sum;
}
