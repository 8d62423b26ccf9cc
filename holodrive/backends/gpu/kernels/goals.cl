// What joint descent aims at and starts from: see backends/descent/reference.py.

// Layer z, in the top left corner of a dark plane.
KERNEL pad_layers(
    GLOBAL float2* planes, int columns, int rows, GLOBAL const float* lights, int width, int height
) {
    const int x = thread_x(), y = thread_y();
    const int64 layer = thread_z();
    if (x >= columns || y >= rows) return;
    const float light = x < width && y < height ? lights[(layer * height + y) * width + x] : 0.0f;
    planes[(layer * rows + y) * columns + x] = pair(light, 0.0f);
}

// The spectrum of the light on wall z. `down` and `across` are DescentOptics.defocus.
KERNEL blur_layers(
    GLOBAL float2* walls, int columns, int rows, GLOBAL const float2* spectra, int layers,
    GLOBAL const float2* down, GLOBAL const float2* across
) {
    const int x = thread_x(), y = thread_y();
    const int64 wall = thread_z();
    if (x >= columns || y >= rows) return;
    float2 sum = pair(0.0f, 0.0f);
    for (int64 layer = 0; layer < layers; layer++) {
        const int64 both = wall * layers + layer;
        const float2 blur = times(down[both * rows + y], across[both * columns + x]);
        const float2 part = times(spectra[(layer * rows + y) * columns + x], blur);
        sum = pair(sum.x + part.x, sum.y + part.y);
    }
    walls[(wall * rows + y) * columns + x] = scaled(sum, 1.0f / rows / columns);
}

// Layer z's goal, from `walls` unless that is null. A full picture sums to `total`, and one
// with less than `least` of its power is mixed with white.
// `changes` gets the square of the change in amplitude, if the goals are `known` already.
KERNEL set_goals(
    GLOBAL float* goals, GLOBAL float* changes, int known, int width, int height, GLOBAL const float* lights,
    GLOBAL const float2* walls, int columns, int rows, float total, float least,
    GLOBAL const float* power, float reserve, float white_power
) {
    const int x = thread_x(), y = thread_y();
    if (x >= width || y >= height) return;
    const int64 layer = thread_z(), pixel = (layer * height + y) * width + x;
    const float light = walls ? walls[(layer * rows + y) * columns + x].x : lights[pixel];
    const float full = full_power(*power, reserve, white_power);
    float goal = fmax(light, 0.0f) / full * total;
    goal += fmax(least - *power / full, 0.0f) * fmax(total / width / height - goal, 0.0f);
    const float change = sqrt(goal) - (known ? sqrt(goals[pixel]) : 0.0f);
    goals[pixel] = goal;
    changes[pixel] = change * change;
}

// This kernel and the next leave a descent as it is unless its goals' `change` exceeds `cut`.

// Layer z of the picture that a random start is made from. Its bias starts at zero.
KERNEL start_layers(
    GLOBAL float* sharp, GLOBAL float* biases, int width, int height, GLOBAL const float* lights, float sharpen,
    GLOBAL const float* change, float cut
) {
    const int x = thread_x(), y = thread_y();
    if (x >= width || y >= height) return;
    const int64 first = (int64)thread_z() * height * width, pixel = first + y * width + x;
    sharp[pixel] = fmax(sharpened_at(y, x, height, width, lights + first, sharpen), 0.0f);
    if (*change > cut) biases[pixel] = 0.0f;
}

// Each hologram of a batch becomes `parts` planes of the state, at rest.
KERNEL start_state(
    GLOBAL float* state, GLOBAL float* velocity, int points, int sets, int parts, int binary,
    GLOBAL const float2* holograms, GLOBAL const float2* wavefronts, int layers, float spread,
    GLOBAL const float* power, float reserve, float white_power, GLOBAL const float* change, float cut
) {
    const int point = thread_x();
    if (point >= points || !(*change > cut)) return;
    const float scale = spread / sqrt(full_power(*power, reserve, white_power));
    for (int64 set = 0; set < sets; set++) {
        GLOBAL const float2* planes = holograms + set * layers * points;
        const float2 z = scaled(hologram_at(point, points, planes, wavefronts, layers), scale);
        const float2 excess = excess_of(z, binary);
        for (int part = 0; part < parts; part++) {
            const int64 place = (set * parts + part) * points + point;
            state[place] = part ? z.y / excess.y : z.x / excess.x;
            velocity[place] = 0.0f;
        }
    }
}
