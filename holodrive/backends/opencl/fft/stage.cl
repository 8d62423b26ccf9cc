    {
        // A stage. The first reads the GPU's memory, the last writes it, and the rest is local.
        enum { R = $radix, Q = $span, FIRST = $first, LAST = $last, TWIDDLES = $twiddles };
        enum { FILTER = $filter, BUTTERFLIES = SIZE / R, TASKS = LINES * BUTTERFLIES };
        enum { TURNS = (TASKS + THREADS - 1) / THREADS };
        float2 v[TURNS][R];
        #pragma unroll
        for (uint turn = 0; turn < TURNS; turn++) {
            const uint task = thread + turn * THREADS;
            if (TASKS % THREADS != 0 && task >= TASKS) continue;
            const uint own = line_of(task, BUTTERFLIES), b = butterfly_of(task, BUTTERFLIES);
            const Line line = line_at(first_line + own, count, others, FIRST ? support : 0);
            #pragma unroll
            for (uint n = 0; n < R; n++) {
                const uint index = b + n * BUTTERFLIES;
                const float2 value = FIRST
                    ? read_global(in, line, index, sign, read_support, weights, table)
                    : shared[slot(own, index)];
                v[turn][n] = Q > 1 && n ? times(value, table[TWIDDLES + n * Q + b % Q]) : value;
            }
            dft$radix(v[turn]);
        }
        // With all values in registers, the stage can write where it has read.
        if (FIRST + LAST == 0) barrier(CLK_LOCAL_MEM_FENCE);
        #pragma unroll
        for (uint turn = 0; turn < TURNS; turn++) {
            const uint task = thread + turn * THREADS;
            if (TASKS % THREADS != 0 && task >= TASKS) continue;
            const uint own = line_of(task, BUTTERFLIES), b = butterfly_of(task, BUTTERFLIES);
            const Line line = line_at(first_line + own, count, others, LAST ? support : 0);
            #pragma unroll
            for (uint n = 0; n < R; n++) {
                const uint index = (b / Q * R + n) * Q + b % Q;
                float2 value = v[turn][n];
                if (FILTER >= 0) value = conjugate(times(value, table[FILTER + index]));
                if (LAST) write_global(out, line, index, sign, write_support, table, value);
                else shared[slot(own, index)] = value;
            }
        }
        // The pass may write where its first stage read, so that one fences the GPU's memory too.
        if (!LAST) barrier(CLK_LOCAL_MEM_FENCE | (FIRST ? CLK_GLOBAL_MEM_FENCE : 0));
    }
