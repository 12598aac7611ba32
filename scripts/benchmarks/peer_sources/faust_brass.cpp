// Faust's pm.brassModel holding a note, behind the two calls that bench_peers.py makes.
#include <faust/dsp/dsp.h>
#include <faust/gui/UI.h>
#include <faust/gui/meta.h>

#include "faust_brass.h"

extern "C" void *start(int rate_hz, double) {
    auto *brass = new mydsp();
    brass->init(rate_hz);
    return brass;
}

extern "C" void play(void *brass, float *block, int frames) {
    static_cast<mydsp *>(brass)->compute(frames, nullptr, &block);
}
