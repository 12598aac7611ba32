/* The memory of an instance, and the calls of the exported kernels. */
#include "instrument.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { ALIGNMENT_BYTES = 64 };

#ifdef __x86_64__
#include <cpuid.h>

/* All of x86-64-v3, and a system that saves the wide registers. */
static bool has_avx2(void) {
    const unsigned first = bit_FMA | bit_MOVBE | bit_OSXSAVE | bit_AVX | bit_F16C;
    const unsigned seventh = bit_BMI | bit_AVX2 | bit_BMI2, saved_registers = 6;
    unsigned a, b, c, d;
    if (!__get_cpuid(1, &a, &b, &c, &d) || (c & first) != first) return false;
    if (!__get_cpuid_count(7, 0, &a, &b, &c, &d) || (b & seventh) != seventh) return false;
    __asm__("xgetbv" : "=a"(a), "=d"(d) : "c"(0));
    return (a & saved_registers) == saved_registers;
}
#else
static bool has_avx2(void) { return false; }
#endif

bool instrument_open(Instrument *self) {
    self->memory = malloc(INSTANCE_BYTES + ALIGNMENT_BYTES);
    if (!self->memory) return false;
    self->instance = self->memory + -(uintptr_t)self->memory % ALIGNMENT_BYTES;
    self->kernels = &kernels[has_avx2()];
    self->rate_hz = 0;
    instrument_load(self, "", 0);
    return true;
}

void instrument_close(Instrument *self) { free(self->memory); }

bool is_playable_rate(double rate_hz) {
    return rate_hz >= LOWEST_RATE_HZ && rate_hz <= HIGHEST_RATE_HZ;
}

static int64_t control(Instrument *self, int action, int64_t target, int64_t size, double value) {
    int64_t result = 0;
    void *error = NULL;
    self->kernels->control(&result, &error, self->instance, action, target, size, value);
    return result;
}

static void unpack(unsigned char *record, Image image) {
    const Piece *piece = pieces + image.first_piece;
    for (uint32_t n = 0; n < image.pieces; n++, piece++)
        memcpy(record + piece->offset, image_data + piece->source, piece->size);
}

static void load_slot(Instrument *self, int64_t slot, const PresetImages *images) {
    unpack(self->instance + SECTIONS_OFFSET + slot * SECTION_BYTES, images->section);
    unpack(self->instance + TABLES_OFFSET + slot * TABLE_BYTES, images->table);
    unpack(self->instance + FOLLOWED_OFFSET, images->followed);
    self->loaded = images;
}

static int chosen(Instrument *self, int number) {
    const int choice = instrument_choice(self, number, self->values[number]);
    return choice < 0 ? 0 : choice;
}

static const PresetImages *chosen_images(Instrument *self) {
#if FOLLOWS
    const int variant = self->values[PARAMETER_HARMONY] != 0;
#else
    const int variant = chosen(self, PARAMETER_MAP);
#endif
    return &preset_images[chosen(self, PARAMETER_PRESET)][variant];
}

static void apply_values(Instrument *self) {
    for (int number = 0; number < PARAMETER_COUNT; number++) {
        const double value =
            parameters[number].choices ? chosen(self, number) : self->values[number];
        if (value != self->applied[number]) control(self, ACTION_PARAMETER, number, 0, value);
        self->applied[number] = value;
    }
}

void instrument_reset(Instrument *self, double rate_hz) {
    memset(self->instance, 0, INSTANCE_BYTES); /* which also spares the audio thread page faults */
    memset(self->applied, 0, sizeof self->applied);
    unpack(self->instance, start_image);
    load_slot(self, 0, chosen_images(self));
    apply_values(self);
    self->rate_hz = round(rate_hz);
    self->latency_frames = (uint32_t)control(self, ACTION_START, 0, 0, self->rate_hz);
}

/* A preset that is chosen during a cross-fade waits for its end. */
static void follow_parameters(Instrument *self) {
    const PresetImages *images = chosen_images(self);
    apply_values(self);
    if (images == self->loaded) return;
    const int64_t slot = control(self, ACTION_FREE_SLOT, 0, 0, 0);
    if (slot < 0) return;
    const bool is_new_map = images->map != self->loaded->map;
    load_slot(self, slot, images);
    control(self, ACTION_CHANGE, slot, is_new_map, 0);
}

void instrument_receive(Instrument *self, const uint8_t *message, uint32_t size) {
    if (!self->rate_hz) return;
    follow_parameters(self);
    control(self, ACTION_MIDI, (intptr_t)message, size, 0);
}

static void process(Instrument *self, Process *kernel, const float *left, const float *right,
                    uint32_t frames) {
    void *result = NULL, *error = NULL;
    kernel(&result, &error, self->instance, (intptr_t)left, (intptr_t)right, frames);
}

void instrument_play(Instrument *self, const Channels *channels, uint32_t first, uint32_t end) {
    static const float silence[BLOCK_FRAMES];
    if (first < end && self->rate_hz) follow_parameters(self);
    for (uint32_t frames; first < end; first += frames) {
        float *left = channels->outputs[0] + first;
        float *right = channels->outputs[1] ? channels->outputs[1] + first : self->spare_side;
        const float *const *inputs = channels->inputs;
        frames = end - first < BLOCK_FRAMES ? end - first : BLOCK_FRAMES;
        if (!self->rate_hz) {
            memset(left, 0, frames * sizeof *left);
            memset(right, 0, frames * sizeof *right);
            continue;
        }
        if (FOLLOWS)
            process(self, self->kernels->listen, inputs[0] ? inputs[0] + first : silence,
                    inputs[1] ? inputs[1] + first : silence, frames);
        process(self, self->kernels->play, left, right, frames);
        for (uint32_t n = 0; n < frames && !channels->outputs[1]; n++)
            left[n] = (left[n] + right[n]) / 2;
    }
}
