/* The LV2 shell. */
#include "lv2.h"

#include <stdlib.h>
#include <string.h>

#include "instrument.h"

/* The instrument's one input is MIDI, and the follower's two are sound. */
enum { INPUT, LEFT = 1 + FOLLOWS, RIGHT, LATENCY, FIRST_PARAMETER };
enum { PORTS = FIRST_PARAMETER + PARAMETER_COUNT };

typedef struct {
    Instrument instrument;
    double rate_hz;
    void *ports[PORTS];
    float last_values[PARAMETER_COUNT];
    uint32_t midi_type, string_type, state_key;
} Plugin;

static void *instantiate(const Lv2Descriptor *, double rate_hz, const char *,
                         const Lv2Feature *const *features) {
    const Lv2Map *map = NULL;
    for (; features && *features; features++)
        if (!strcmp((*features)->uri, LV2_MAP)) map = (*features)->data;
    Plugin *self = map && is_playable_rate(rate_hz) ? calloc(1, sizeof *self) : NULL;
    if (!self || !instrument_open(&self->instrument)) {
        free(self);
        return NULL;
    }
    self->rate_hz = rate_hz;
    self->midi_type = map->map(map->handle, LV2_MIDI_EVENT);
    self->string_type = map->map(map->handle, LV2_STRING);
    self->state_key = map->map(map->handle, LV2_URI ":state");
    for (int number = 0; number < PARAMETER_COUNT; number++)
        self->last_values[number] = (float)parameters[number].usual;
    return self;
}

static void connect_port(void *plugin, uint32_t port, void *data) {
    if (port < PORTS) ((Plugin *)plugin)->ports[port] = data;
}

static void activate(void *plugin) {
    Plugin *self = plugin;
    instrument_reset(&self->instrument, self->rate_hz);
}

/* Only a port that has moved counts, so that a restored state is not undone. */
static void read_ports(Plugin *self) {
    for (int number = 0; number < PARAMETER_COUNT; number++) {
        const float *port = self->ports[FIRST_PARAMETER + number];
        if (!port || *port == self->last_values[number]) continue;
        self->last_values[number] = *port;
        instrument_set(&self->instrument, number, *port);
    }
}

static void run(void *plugin, uint32_t frames) {
    Plugin *self = plugin;
    void *const *ports = self->ports;
    const Channels channels = {{ports[INPUT], ports[INPUT + 1]}, {ports[LEFT], ports[RIGHT]}};
    const Lv2Sequence *sequence = FOLLOWS ? NULL : ports[INPUT];
    float *latency = ports[LATENCY];
    const size_t end = sequence ? offsetof(Lv2Sequence, unit) + sequence->size : 0;
    uint32_t done = 0;
    read_ports(self);
    if (latency) *latency = (float)self->instrument.latency_frames;
    if (!ports[LEFT] || !ports[RIGHT]) return;
    for (size_t at = sizeof *sequence; at + sizeof(Lv2Event) <= end;) {
        const Lv2Event *event = (const void *)((const char *)sequence + at);
        at += sizeof *event + event->size;
        if (at <= end && event->type == self->midi_type) {
            const int64_t due = event->frame < frames ? event->frame : frames;
            const uint32_t count = due > done ? (uint32_t)due - done : 0;
            instrument_play(&self->instrument, &channels, done, done + count);
            instrument_receive(&self->instrument, (const uint8_t *)(event + 1), event->size);
            done += count;
        }
        at += -at % LV2_ALIGNMENT_BYTES;
    }
    instrument_play(&self->instrument, &channels, done, frames);
}

static void cleanup(void *plugin) {
    instrument_close(&((Plugin *)plugin)->instrument);
    free(plugin);
}

static int save(void *plugin, Lv2Store *store, void *handle, uint32_t, const Lv2Feature *const *) {
    Plugin *self = plugin;
    char text[STATE_BYTES];
    const size_t size = instrument_save(&self->instrument, text) + 1;
    return store(handle, self->state_key, text, size, self->string_type, LV2_PLAIN_AND_PORTABLE);
}

static int restore(void *plugin, Lv2Retrieve *retrieve, void *handle, uint32_t,
                   const Lv2Feature *const *) {
    Plugin *self = plugin;
    size_t size = 0;
    uint32_t type = 0, flags = 0;
    const void *data = retrieve(handle, self->state_key, &size, &type, &flags);
    if (data) instrument_load(&self->instrument, data, size);
    return 0;
}

static const void *extension_data(const char *uri) {
    static const Lv2State state = {save, restore};
    return strcmp(uri, LV2_STATE) ? NULL : &state;
}

EXPORTED const Lv2Descriptor *lv2_descriptor(uint32_t index) {
    static const Lv2Descriptor descriptor = {
        LV2_URI, instantiate, connect_port, activate, run, NULL, cleanup, extension_data,
    };
    return index ? NULL : &descriptor;
}
