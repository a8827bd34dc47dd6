// Runs the program that `faust -lang c` has written to program.c. REAL is the type of its floats.
//
//     oracle FRAMES [LABEL VALUE]...
//
// It reads interleaved floats from standard input, and writes interleaved floats to standard output.

#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define FAUSTFLOAT float
#define MOST_CHANNELS 64
#define PARTS 256
#define SOUND_FRAMES 100
#define EMPTY_FRAMES 1024

// The generated code names these fields, in every version of Faust.
typedef struct {
    void* fBuffers;
    int *fLength, *fSR, *fOffset;
} Soundfile;

typedef struct {
    void* metaInterface;
    void (*declare)(void*, const char*, const char*);
} MetaGlue;

typedef void Box(void*, const char*);
typedef void Switch(void*, const char*, float*);
typedef void Slider(void*, const char*, float*, float, float, float, float);
typedef void Bargraph(void*, const char*, float*, float, float);
typedef struct {
    void* uiInterface;
    Box *openTabBox, *openHorizontalBox, *openVerticalBox;
    void (*closeBox)(void*);
    Switch *addButton, *addCheckButton;
    Slider *addVerticalSlider, *addHorizontalSlider, *addNumEntry;
    Bargraph *addHorizontalBargraph, *addVerticalBargraph;
    void (*addSoundfile)(void*, const char*, const char*, Soundfile**);
    void (*declare)(void*, float*, const char*, const char*);
} UIGlue;

static Soundfile* defaultsound;

// Faust 2.88 may call these before it defines them.
static int faustmaxi(int, int), faustmini(int, int);

#define min(a, b) ((a) < (b) ? (a) : (b))
#define max(a, b) ((a) > (b) ? (a) : (b))
#include "program.c"

static void set(void* arguments, const char* label, float* zone) {
    for (char** pair = arguments; pair[0] && pair[1]; pair += 2) {
        if (strcmp(pair[0], label) == 0) *zone = strtof(pair[1], NULL);
    }
}

static void slider(void* arguments, const char* label, float* zone, float init, float low, float high, float step) {
    set(arguments, label, zone);
}

// Every sound has one part, which is the stereo file that `write_sound` in oracle.rs writes.
static void sound(void* arguments, const char* label, const char* url, Soundfile** zone) {
    static REAL sides[2][SOUND_FRAMES + EMPTY_FRAMES], *channels[MOST_CHANNELS];
    static int lengths[PARTS], rates[PARTS], offsets[PARTS];
    static Soundfile file = {channels, lengths, rates, offsets};
    for (int frame = 0; frame < SOUND_FRAMES; frame++) {
        sides[0][frame] = frame / 128.0;
        sides[1][frame] = frame / -256.0;
    }
    for (int channel = 0; channel < MOST_CHANNELS; channel++) channels[channel] = sides[channel % 2];
    for (int part = 0; part < PARTS; part++) {
        lengths[part] = part == 0 ? SOUND_FRAMES : EMPTY_FRAMES;
        rates[part] = part == 0 ? 32000 : 44100;
        offsets[part] = part == 0 ? 0 : SOUND_FRAMES;
    }
    *zone = &file;
}

static void open_box(void* arguments, const char* label) {}
static void close_box(void* arguments) {}
static void bargraph(void* arguments, const char* label, float* zone, float low, float high) {}
static void declare(void* arguments, float* zone, const char* key, const char* value) {}

int main(int count, char** arguments) {
    mydsp* dsp = newmydsp();
    initmydsp(dsp, 48000);
    UIGlue ui = {arguments + 2, open_box, open_box, open_box, close_box, set, set, slider, slider, slider, bargraph, bargraph, sound, declare};
    buildUserInterfacemydsp(dsp, &ui);
    float input[MOST_CHANNELS], output[MOST_CHANNELS] = {0}, *inputs[MOST_CHANNELS], *outputs[MOST_CHANNELS];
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
