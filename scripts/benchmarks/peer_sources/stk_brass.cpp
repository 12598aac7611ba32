// STK's Brass holding a note, behind the two calls that bench_peers.py makes.
#include <stk/Brass.h>

extern "C" void *start(int rate_hz, double amplitude) {
    stk::Stk::setSampleRate(rate_hz);
    auto *brass = new stk::Brass(50.0);
    brass->noteOn(466.16, amplitude);
    return brass;
}

extern "C" void play(void *brass, float *block, int frames) {
    for (int n = 0; n < frames; n++) block[n] = static_cast<stk::Brass *>(brass)->tick();
}
