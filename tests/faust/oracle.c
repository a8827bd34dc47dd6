// Runs the program that `faust -lang c` has written to program.c.
//
//     oracle FRAMES [LABEL VALUE]...
//
// It reads interleaved floats from standard input, and writes interleaved floats to standard output.

#include <stdio.h>
#include <string.h>

#define FAUSTFLOAT float
#include <faust/gui/CInterface.h>

#define min(a, b) ((a) < (b) ? (a) : (b))
#define max(a, b) ((a) > (b) ? (a) : (b))
#include "program.c"

#define MOST_CHANNELS 64

static void set(void* arguments, const char* label, float* zone) {
    for (char** pair = arguments; pair[0] && pair[1]; pair += 2) {
        if (strcmp(pair[0], label) == 0) *zone = strtof(pair[1], NULL);
    }
}

static void slider(void* arguments, const char* label, float* zone, float init, float low, float high, float step) {
    set(arguments, label, zone);
}

static void open_box(void* arguments, const char* label) {}
static void close_box(void* arguments) {}
static void bargraph(void* arguments, const char* label, float* zone, float low, float high) {}
static void declare(void* arguments, float* zone, const char* key, const char* value) {}

int main(int count, char** arguments) {
    mydsp* dsp = newmydsp();
    initmydsp(dsp, 48000);
    UIGlue ui = {arguments + 2, open_box, open_box, open_box, close_box, set, set, slider, slider, slider, bargraph, bargraph, NULL, declare};
    buildUserInterfacemydsp(dsp, &ui);
    float input[MOST_CHANNELS], output[MOST_CHANNELS], *inputs[MOST_CHANNELS], *outputs[MOST_CHANNELS];
    for (int channel = 0; channel < MOST_CHANNELS; channel++) {
        inputs[channel] = &input[channel];
        outputs[channel] = &output[channel];
    }
    size_t input_count = getNumInputsmydsp(dsp);
    for (int frame = atoi(arguments[1]); frame > 0; frame--) {
        if (fread(input, sizeof(float), input_count, stdin) != input_count) return 1;
        computemydsp(dsp, 1, inputs, outputs);
        fwrite(output, sizeof(float), getNumOutputsmydsp(dsp), stdout);
    }
    return 0;
}
