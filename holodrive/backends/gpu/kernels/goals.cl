// What joint descent aims at: see backends/descent/goals.py.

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
    GLOBAL float* goals, GLOBAL float* changes, int known, int width, int height,
    GLOBAL const float* lights, GLOBAL const float2* walls, int columns, int rows, float total,
    float least, GLOBAL const float* power, float reserve, float white_power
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
