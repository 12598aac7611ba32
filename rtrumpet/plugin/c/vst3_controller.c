/* The parameters, as a VST3 host's editor shows them. It counts each as a share of its range. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "vst3_plugin.h"

enum { TEXT_UNITS = sizeof(Text) / sizeof(uint16_t), VOLUME = 7, PAN = 10, EXPRESSION = 11 };

void write_text(Text text, const char *utf8) {
    const unsigned char *byte = (const unsigned char *)utf8;
    int count = 0;
    memset(text, 0, sizeof(Text));
    while (*byte && count < TEXT_UNITS - 2) {
        const int more = (*byte >= 0xC0) + (*byte >= 0xE0) + (*byte >= 0xF0);
        uint32_t code = *byte++ & (more ? 0x3F >> more : 0x7F);
        for (int n = 0; n < more && *byte; n++) code = code << 6 | (*byte++ & 0x3F);
        if (code > 0xFFFF) text[count++] = (uint16_t)(0xD7C0 + (code >> 10));
        text[count++] = (uint16_t)(code > 0xFFFF ? 0xDC00 | (code & 0x3FF) : code);
    }
}

static double span(uint32_t id) { return parameters[id].highest - parameters[id].lowest; }

/* Many hosts keep a share in 32 bits, which would miss the usual value by a little. */
double value_of(uint32_t id, double share) {
    const double value = parameters[id].lowest + share * span(id), steps_in_unit = 1e3;
    return within_range((int)id, round(value * steps_in_unit) / steps_in_unit);
}

static double to_plain(void *, uint32_t id, double share) {
    return id < PARAMETER_COUNT ? value_of(id, share) : share;
}

static double from_plain(void *, uint32_t id, double value) {
    if (id >= PARAMETER_COUNT) return value;
    return (within_range((int)id, value) - parameters[id].lowest) / span(id);
}

/* A host may send these before any MIDI, so each must leave the sound as it is. */
static double usual_midi_share(uint32_t id) {
    switch ((id - FIRST_MIDI_ID) % CONTROLLERS) {
        case VOLUME:
            return 100.0 / 127;
        case PAN:
            return 64.0 / 127;
        case EXPRESSION:
            return 1;
        case PITCH_BEND:
            return 8192.0 / 16383;
        default:
            return 0;
    }
}

void show_values(Plugin *self) {
    for (uint32_t id = 0; id < PARAMETER_COUNT; id++)
        self->shown[id] = from_plain(NULL, id, self->instrument.values[id]);
    for (uint32_t n = 0; n < MIDI_IDS; n++)
        self->shown_midi[n] = usual_midi_share(FIRST_MIDI_ID + n);
    if (self->handler) (*self->handler)->restart(self->handler, VALUES_CHANGED);
}

/* The component is this same object, and has the whole state. */
static Result pass_over_state(void *, Stream *) { return OK; }

static int32_t parameter_count(void *) { return PARAMETER_COUNT + OFFERED_MIDI_IDS; }

static Result parameter_info(void *, int32_t index, ParameterInfo *info) {
    if (index < 0 || index >= parameter_count(NULL)) return BAD_ARGUMENT;
    if (index >= PARAMETER_COUNT) {
        const uint32_t number = (uint32_t)index - PARAMETER_COUNT, id = FIRST_MIDI_ID + number;
        char title[32];
        *info = (ParameterInfo){.id = id, .usual = usual_midi_share(id), .flags = HIDDEN};
        snprintf(title, sizeof title, "MIDI CC %u|%u", number / CONTROLLERS, number % CONTROLLERS);
        write_text(info->title, title);
        return OK;
    }
    const Parameter *parameter = &parameters[index];
    *info = (ParameterInfo){
        .id = (uint32_t)index,
        .steps = parameter->is_stepped ? (int32_t)span((uint32_t)index) : 0,
        .usual = from_plain(NULL, (uint32_t)index, parameter->usual),
        .flags = AUTOMATED | (parameter->choices ? LISTED : 0),
    };
    write_text(info->title, parameter->name);
    write_text(info->short_title, parameter->name);
    write_text(info->unit, parameter->unit);
    return OK;
}

static Result to_text(void *interface, uint32_t id, double share, Text text) {
    Instrument *instrument = &plugin_of(interface)->instrument;
    const double value = to_plain(NULL, id, share);
    char line[2 * NAME_BYTES];
    if (id >= PARAMETER_COUNT || !parameters[id].choices) {
        snprintf(line, sizeof line, "%.*f",
                 id < PARAMETER_COUNT && parameters[id].is_stepped ? 0 : 1, value);
    } else {
        const int choice = instrument_choice(instrument, (int)id, value);
        const Alias *alias = &instrument->aliases[id];
        if (choice >= 0)
            snprintf(line, sizeof line, "%s", parameters[id].choices[choice].label);
        else if (value == alias->stored_number)
            snprintf(line, sizeof line, "%s (missing)", alias->key);
        else
            snprintf(line, sizeof line, "(empty %.0f)", value);
    }
    write_text(text, line);
    return OK;
}

static Result from_text(void *interface, uint32_t id, const uint16_t *text, double *share) {
    char line[TEXT_UNITS] = {0}, *end;
    size_t length = 0;
    if (id >= PARAMETER_COUNT) return REFUSED;
    for (; length < TEXT_UNITS - 1 && text[length]; length++) line[length] = (char)text[length];
    for (int value = 0; parameters[id].choices && value <= span(id); value++) {
        Text label;
        to_text(interface, id, *share = from_plain(NULL, id, value), label);
        if (!label[length] && !memcmp(label, text, length * sizeof *text)) return OK;
    }
    *share = from_plain(NULL, id, strtod(line, &end));
    return end == line ? REFUSED : OK;
}

static double *shown(void *interface, uint32_t id) {
    Plugin *self = plugin_of(interface);
    if (is_midi_id(id)) return &self->shown_midi[id - FIRST_MIDI_ID];
    return id < PARAMETER_COUNT ? &self->shown[id] : NULL;
}

static double get(void *interface, uint32_t id) {
    return shown(interface, id) ? *shown(interface, id) : 0;
}

/* The host sends the value to the processor too, in time with the sound. */
static Result set(void *interface, uint32_t id, double share) {
    if (!shown(interface, id)) return BAD_ARGUMENT;
    *shown(interface, id) = share;
    return OK;
}

Result set_handler(void *interface, Handler *handler) {
    Plugin *self = plugin_of(interface);
    if (handler) (*handler)->unknown.retain(handler);
    if (self->handler) (*self->handler)->unknown.release(self->handler);
    self->handler = handler;
    return OK;
}

static void *create_view(void *, const char *) { return NULL; }

static Result assignment(void *, int32_t bus, int16_t channel, int16_t controller, uint32_t *id) {
    if (FOLLOWS || bus || channel < 0 || channel >= CHANNELS) return REFUSED;
    if (controller < 0 || controller >= CONTROLLERS) return REFUSED;
    *id = (uint32_t)(FIRST_MIDI_ID + channel * CONTROLLERS + controller);
    return OK;
}

const Controller controller_functions = {
    {query, retain, release},
    initialise,
    terminate,
    pass_over_state,
    pass_over_state,
    pass_over_state,
    parameter_count,
    parameter_info,
    to_text,
    from_text,
    to_plain,
    from_plain,
    get,
    set,
    set_handler,
    create_view,
};
const MidiMapping midi_mapping_functions = {{query, retain, release}, assignment};
