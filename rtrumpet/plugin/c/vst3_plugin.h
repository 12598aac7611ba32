/* One VST3 object, which is the component, the processor and the controller at once. */
#pragma once

#include "instrument.h"
#include "vst3.h"

/* VST3 has no events for controllers. Each is a hidden parameter on each channel. */
enum { FIRST_MIDI_ID = 1000, CHANNELS = 16, MIDI_IDS = CHANNELS * CONTROLLERS };
enum { OFFERED_MIDI_IDS = FOLLOWS ? 0 : MIDI_IDS };
enum { MOST_CHANGES = 8192 }; /* in one block; any more lose their timing */

typedef struct {
    uint64_t order;
    uint32_t frame, id; /* of a parameter, or the index of an event */
    bool is_event;
    double share;
} Change;

typedef struct Plugin Plugin;

/* What a host holds for one interface. */
typedef struct {
    const void *functions;
    Plugin *plugin;
} Interface;

struct Plugin {
    Interface component, processor, controller, midi_mapping;
    _Atomic uint32_t references;
    Handler *handler; /* the host's */
    Instrument instrument;
    double rate_hz;
    bool is_mono[2]; /* by direction */
    double shown[PARAMETER_COUNT], shown_midi[MIDI_IDS]; /* the controller's, as shares */
    Change changes[MOST_CHANGES];
};

static inline Plugin *plugin_of(void *interface) { return ((Interface *)interface)->plugin; }
static inline bool is_midi_id(uint32_t id) { return !FOLLOWS && id - FIRST_MIDI_ID < MIDI_IDS; }

/* In vst3_component.c. */
Result query(void *interface, const Uid uid, void **object);
uint32_t retain(void *interface);
uint32_t release(void *interface);
Result initialise(void *interface, void *host);
Result terminate(void *interface);
Result create_plugin(const Uid uid, void **object);

/* In vst3_controller.c. */
extern const Controller controller_functions;
extern const MidiMapping midi_mapping_functions;
double value_of(uint32_t id, double share);
Result set_handler(void *interface, Handler *handler);
void show_values(Plugin *self);
void write_text(Text text, const char *utf8);

extern const Processor processor_functions;
