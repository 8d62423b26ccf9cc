// One pass of an FFT: see plan.py. program.py fills in its constants, butterflies and stages.
// Only the forward transform is written. An inverse one conjugates what it reads and writes.

INLINE float2 times(float2 a, float2 b) { return a.xx * b + (float2)(-a.y, a.y) * b.yx; }

INLINE float2 conjugate(float2 a) { return (float2)(a.x, -a.y); }

INLINE float2 times_minus_i(float2 a) { return (float2)(a.y, -a.x); }

// One of the DFTs. Along its axis, the values lie `stride` apart, in (outer, :, inner).
// One along a `row` has its flags after those of the rows.
typedef struct {
    uint outer;
    uint part;
    uint inner;
    uint stride;
    uint row;
    uint first_flag;
    bool wanted;
} Line;

// `others` is the length of the plane's other axis.
INLINE Line line_at(uint number, uint count, uint others, GLOBAL const uchar* support) {
    const uint stride = DOWN ? others : 1, along = number / stride;
    const uint outer = along / PARTS, row = DOWN ? 0 : outer % others;
    const uint first_flag = DOWN ? 0 : others;
    Line line = {outer, along % PARTS, number % stride, stride, row, first_flag, number < count};
    if (!DOWN && support && line.wanted) line.wanted = support[row];
    return line;
}

// `support` is null unless these values are the spectrum of this axis.
INLINE bool wanted(Line line, uint point, uint length, GLOBAL const uchar* support) {
    return line.wanted && point < length && (!support || support[line.first_flag + point]);
}

INLINE float2 read_global(
    GLOBAL const float2* in, Line line, uint index, float sign, GLOBAL const uchar* support,
    GLOBAL const float* weights, GLOBAL const float2* table
) {
    const uint point = line.part + index * PARTS;
    if (index >= RADIX || !wanted(line, point, READ_LENGTH, support)) return (float2)(0.0f);
    float2 value = in[(line.outer * READ_LENGTH + point) * line.stride + line.inner];
    if (!DOWN && weights) value *= weights[line.row * READ_LENGTH + point];
    value.y *= sign;
    if (BEFORE >= 0) value = times(value, table[BEFORE + point]);
    if (SPAN > 1) value = times(value, table[ROOTS + line.part % SPAN * index]);
    return CHIRP >= 0 ? times(value, table[CHIRP + index]) : value;
}

INLINE void write_global(
    GLOBAL float2* out, Line line, uint index, float sign, GLOBAL const uchar* support,
    GLOBAL const float2* table, float2 value
) {
    const uint point = (line.part / SPAN * RADIX + index) * SPAN + line.part % SPAN;
    if (index >= RADIX || !wanted(line, point, WRITTEN_LENGTH, support)) return;
    if (CHIRP >= 0) value = times(conjugate(value), table[CHIRP + index]);
    if (AFTER >= 0) value = times(value, table[AFTER + point]);
    value.y *= sign;
    out[(line.outer * WRITTEN_LENGTH + point) * line.stride + line.inner] = value;
}

// Neighboring threads take what is neighboring in memory: lines if ACROSS, or else a line's points.
INLINE uint line_of(uint task, uint butterflies) {
    return ACROSS ? task % LINES : task / butterflies;
}

INLINE uint butterfly_of(uint task, uint butterflies) {
    return ACROSS ? task / LINES : task % butterflies;
}

// Each run of 16 is shuffled its own way, so that strides of 2, 4, 8 and 16 spread over banks.
INLINE uint slot(uint line, uint index) {
    const uint place = ACROSS ? index * LINES + line : line * SIZE + index;
    return place ^ (place >> 4 & 15);
}

$butterflies

__kernel __attribute__((reqd_work_group_size(THREADS, 1, 1))) void transform(
    GLOBAL const float2* in, ulong in_offset, GLOBAL float2* out, ulong out_offset, uint count,
    uint others, float sign, GLOBAL const uchar* support, int reads_spectrum, int writes_spectrum,
    GLOBAL const float* weights, ulong weights_offset, GLOBAL const float2* table
) {
    __local float2 shared[(LINES * SIZE + 15) / 16 * 16];
    const uint thread = get_local_id(0), first_line = get_group_id(0) * LINES;
    GLOBAL const uchar* read_support = reads_spectrum ? support : 0;
    GLOBAL const uchar* write_support = writes_spectrum ? support : 0;
    in += in_offset;
    out += out_offset;
    weights += weights_offset;
$stages
}
