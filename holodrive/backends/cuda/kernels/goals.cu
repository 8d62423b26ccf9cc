// What joint descent aims at and starts from: see backends/descent/reference.py.

// The picture's power plus the dump's.
__device__ float full_power(float power, float white_power, int constant_exposure) {
    return constant_exposure || !(power > 0.0f) ? fmaxf(power, white_power) : power;
}

// Layer z, in the top left corner of a dark plane.
extern "C" __global__ void pad_layers(
    float2* planes, int columns, int rows, const float* lights, int width, int height
) {
    const int x = blockIdx.x * blockDim.x + threadIdx.x;
    const int y = blockIdx.y * blockDim.y + threadIdx.y;
    const long long layer = blockIdx.z;
    if (x >= columns || y >= rows) return;
    const float light = x < width && y < height ? lights[(layer * height + y) * width + x] : 0.0f;
    planes[(layer * rows + y) * columns + x] = make_float2(light, 0.0f);
}

// The spectrum of the light on wall z. `down` and `across` are DescentOptics.defocus.
extern "C" __global__ void blur_layers(
    float2* walls, int columns, int rows, const float2* spectra, int layers,
    const float2* down, const float2* across
) {
    const int x = blockIdx.x * blockDim.x + threadIdx.x;
    const int y = blockIdx.y * blockDim.y + threadIdx.y;
    const long long wall = blockIdx.z;
    if (x >= columns || y >= rows) return;
    float2 sum = make_float2(0.0f, 0.0f);
    for (long long layer = 0; layer < layers; layer++) {
        const long long pair = wall * layers + layer;
        const float2 blur = times(down[pair * rows + y], across[pair * columns + x]);
        const float2 part = times(spectra[(layer * rows + y) * columns + x], blur);
        sum = make_float2(sum.x + part.x, sum.y + part.y);
    }
    walls[(wall * rows + y) * columns + x] = scaled(sum, 1.0f / rows / columns);
}

// Layer z's goal, from `walls` unless that is null. A full picture sums to `total`, and one
// with less than `least` of its power is mixed with white.
// `changes` gets the square of the change in amplitude, if the goals are `known` already.
extern "C" __global__ void set_goals(
    float* goals, float* changes, int known, int width, int height, const float* lights,
    const float2* walls, int columns, int rows, float total, float least,
    const float* power, float white_power, int constant_exposure
) {
    const int x = blockIdx.x * blockDim.x + threadIdx.x;
    const int y = blockIdx.y * blockDim.y + threadIdx.y;
    if (x >= width || y >= height) return;
    const long long layer = blockIdx.z, pixel = (layer * height + y) * width + x;
    const float light = walls ? walls[(layer * rows + y) * columns + x].x : lights[pixel];
    const float full = full_power(*power, white_power, constant_exposure);
    float goal = fmaxf(light, 0.0f) / full * total;
    goal += fmaxf(least - *power / full, 0.0f) * fmaxf(total / width / height - goal, 0.0f);
    const float change = sqrtf(goal) - (known ? sqrtf(goals[pixel]) : 0.0f);
    goals[pixel] = goal;
    changes[pixel] = change * change;
}

// This kernel and the next leave a descent as it is unless its goals' `change` exceeds `cut`.

// Layer z of the picture that a random start is made from. Its bias starts at zero.
extern "C" __global__ void start_layers(
    float* sharp, float* biases, int width, int height, const float* lights, float sharpen,
    const float* change, float cut
) {
    const int x = blockIdx.x * blockDim.x + threadIdx.x;
    const int y = blockIdx.y * blockDim.y + threadIdx.y;
    if (x >= width || y >= height) return;
    const long long first = (long long)blockIdx.z * height * width, pixel = first + y * width + x;
    sharp[pixel] = fmaxf(sharpened_at(y, x, height, width, lights + first, sharpen), 0.0f);
    if (*change > cut) biases[pixel] = 0.0f;
}

// Each hologram of a batch becomes `parts` planes of the state, at rest.
extern "C" __global__ void start_state(
    float* state, float* velocity, int points, int sets, int parts, int binary,
    const float2* holograms, const float2* wavefronts, int layers, float spread,
    const float* power, float white_power, int constant_exposure, const float* change, float cut
) {
    const int point = blockIdx.x * blockDim.x + threadIdx.x;
    if (point >= points || !(*change > cut)) return;
    const float scale = spread / sqrtf(full_power(*power, white_power, constant_exposure));
    for (long long set = 0; set < sets; set++) {
        const float2* planes = holograms + set * layers * points;
        const float2 z = scaled(hologram_at(point, points, planes, wavefronts, layers), scale);
        const float2 excess = excess_of(z, binary);
        for (int part = 0; part < parts; part++) {
            const long long place = (set * parts + part) * points + point;
            state[place] = part ? z.y / excess.y : z.x / excess.x;
            velocity[place] = 0.0f;
        }
    }
}
