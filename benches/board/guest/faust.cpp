// Plays a Faust twin with no heap: one instance for each note, summed.
// It is compiled with the generated class in twin.h, and the constants in score.h.

#include <array>
#include <cstring>

// The class needs only these of Faust's architecture files.
struct dsp {};

struct Meta {
    void declare(const char*, const char*) {}
};

// Finds the controls that a key sets.
struct UI {
    float* freq = nullptr;
    float* velocity = nullptr;
    float* gate = nullptr;

    void openVerticalBox(const char*) {}
    void closeBox() {}
    void addButton(const char*, float* zone) { gate = zone; }
    void addHorizontalSlider(const char* name, float* zone, float, float, float, float) {
        if (std::strcmp(name, "freq") == 0) {
            freq = zone;
        } else if (std::strcmp(name, "velocity") == 0) {
            velocity = zone;
        }
    }
};

#include "score.h"
#include "twin.h"

namespace {

constexpr int kInstances = kFrequencies.empty() ? 1 : kFrequencies.size();
mydsp notes[kInstances];
UI controls[kInstances];

}  // namespace

extern "C" {

void prepare() {
    for (int index = 0; index < kInstances; ++index) {
        notes[index].init(kRate);
        notes[index].buildUserInterface(&controls[index]);
    }
}

// `output` holds one block of the left channel, and then one of the right.
void play(int block, float* input, float* output) {
    if (block == 0 || block == kReleaseBlock) {
        for (unsigned index = 0; index < kFrequencies.size(); ++index) {
            *controls[index].freq = kFrequencies[index];
            *controls[index].velocity = kVelocity;
            *controls[index].gate = block == 0 ? 1 : 0;
        }
    }
    static float voice[kBlock];
    float* inputs[] = {input};
    float* outputs[] = {output, output + kBlock};
    notes[0].compute(kBlock, inputs, outputs);
    outputs[0] = voice;
    for (int index = 1; index < kInstances; ++index) {
        notes[index].compute(kBlock, inputs, outputs);
        for (int frame = 0; frame < kBlock; ++frame) {
            output[frame] += voice[frame];
        }
    }
}
}
