// Runs a Faust program as a shared library would be run by a synthesizer: one instance for each note, summed.
// It is compiled with the generated class in twin.h.

#include <algorithm>
#include <cmath>
#include <cstring>
#include <memory>
#include <utility>
#include <vector>

#include <faust/dsp/dsp.h>
#include <faust/gui/UI.h>
#include <faust/gui/meta.h>

#include "twin.h"

namespace {

constexpr int kBlock = 128;
constexpr int kMostChannels = 64;

// Faust's own MapUI would do, but it takes longer to compile than most twins.
struct Controls : UI {
    std::vector<std::pair<const char*, float*>> zones;

    void addButton(const char* name, float* zone) override { zones.emplace_back(name, zone); }
    void addHorizontalSlider(const char* name, float* zone, float, float, float, float) override {
        zones.emplace_back(name, zone);
    }
    void addVerticalSlider(const char* name, float* zone, float, float, float, float) override {
        zones.emplace_back(name, zone);
    }
    void addNumEntry(const char* name, float* zone, float, float, float, float) override {
        zones.emplace_back(name, zone);
    }

    void openTabBox(const char*) override {}
    void openHorizontalBox(const char*) override {}
    void openVerticalBox(const char*) override {}
    void closeBox() override {}
    void addCheckButton(const char*, float*) override {}
    void addHorizontalBargraph(const char*, float*, float, float) override {}
    void addVerticalBargraph(const char*, float*, float, float) override {}
    void addSoundfile(const char*, const char*, Soundfile**) override {}
};

struct Note {
    mydsp processor;
    Controls controls;
};

struct Host {
    std::vector<std::unique_ptr<Note>> notes;
};

}  // namespace

extern "C" {

auto host_new(int notes) -> void* {
    auto host = std::make_unique<Host>();
    for (int index = 0; index < notes; ++index) {
        auto& note = host->notes.emplace_back(std::make_unique<Note>());
        note->processor.init(48000);
        note->processor.buildUserInterface(&note->controls);
    }
    return host.release();
}

void host_free(void* host) { std::unique_ptr<Host>(static_cast<Host*>(host)).reset(); }

auto host_inputs() -> int { return std::make_unique<mydsp>()->getNumInputs(); }

auto host_outputs() -> int { return std::make_unique<mydsp>()->getNumOutputs(); }

// The nth of the controls that have this label, or null.
auto host_zone(void* host, int note, const char* name, int nth) -> float* {
    for (auto& [label, zone] : static_cast<Host*>(host)->notes[note]->controls.zones) {
        if (std::strcmp(label, name) == 0 && nth-- == 0) {
            return zone;
        }
    }
    return nullptr;
}

// `input` and `output` each hold one block of a channel after another. Several notes must have one output.
void host_block(void* opaque, float* input, float* output) {
    auto& notes = static_cast<Host*>(opaque)->notes;
    auto& first = notes[0]->processor;
    alignas(64) static float voice[kBlock];
    float* inputs[kMostChannels];
    float* outputs[kMostChannels];
    for (int channel = 0; channel < first.getNumInputs(); ++channel) {
        inputs[channel] = input + channel * kBlock;
    }
    for (int channel = 0; channel < first.getNumOutputs(); ++channel) {
        outputs[channel] = output + channel * kBlock;
    }
    first.compute(kBlock, inputs, outputs);
    outputs[0] = voice;
    for (size_t index = 1; index < notes.size(); ++index) {
        notes[index]->processor.compute(kBlock, inputs, outputs);
        for (int frame = 0; frame < kBlock; ++frame) {
            output[frame] += voice[frame];
        }
    }
}
}
