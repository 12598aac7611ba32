/* A host that makes random calls in a legal order: driver LIBRARY LOADS.
   Compile it with FOLLOWS set to 1 for the follower, and to 0 for the instrument. */
#include <dlfcn.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "lv2.h"
#include "vst3.h"

enum { FRAMES = FOLLOWS ? 1024 : 256, PARAMETERS = 13 + FOLLOWS, STEPS = 12, EVENT_COUNT = 6 };
static float input[FRAMES], left[FRAMES], right[FRAMES];
static char state[9000];
static int32_t state_size, state_read;
static double peak;

static int below(int count) { return rand() % count; }
static double share(void) { return below(20) ? below(101) / 100.0 : below(2) ? NAN : 1e30; }
static double rate_hz(void) { return (double[]){22050, 44100, 48000}[below(3)]; }

/* A tone, and now and then a sample that is no sound. */
static void sing(int frames) {
    static double phase;
    for (int n = 0; n < frames; n++) input[n] = (float)(0.3 * sin(phase += 0.06));
    if (!below(6)) input[below(FRAMES)] = below(2) ? NAN : below(2) ? INFINITY : 1e30f;
}

static void listen_to(int frames) {
    for (int n = 0; n < frames; n++) {
        if (!isfinite(left[n]) || !isfinite(right[n])) exit(2);
        peak = fmax(peak, fabs(left[n]));
    }
}

static void damage_state(void) {
    for (int n = below(4); n > 0 && state_size; n--) state[below(state_size)] = (char)rand();
    if (!below(3)) state_size = below(sizeof state);
    state_read = 0;
}

static Result read_stream(void *, void *data, int32_t size, int32_t *done) {
    *done = size < state_size - state_read ? size : state_size - state_read;
    memcpy(data, state + state_read, (size_t)*done);
    state_read += *done;
    return OK;
}

static Result write_stream(void *, void *data, int32_t size, int32_t *done) {
    memcpy(state, data, (size_t)(*done = state_size = size));
    return OK;
}

static int32_t count(void *) { return EVENT_COUNT; }
static uint32_t any_id(void *) { return (uint32_t)(below(2) ? below(20) : below(3200)); }

static Result any_point(void *, int32_t, int32_t *frame, double *value) {
    *frame = below(2 * FRAMES) - 9;
    *value = share();
    return OK;
}

static ValueQueue *any_queue(void *, int32_t) {
    static const typeof(*(ValueQueue)0) functions = {{0}, any_id, count, any_point};
    static ValueQueue queue = &functions;
    return &queue;
}

static Result any_event(void *, int32_t, Event *event) {
    static const uint8_t tuning[40] = {0xF0, 0x7F, 0x7F, 8, 2, 0, 9, 60, 61};
    *event = (Event){.frame = below(2 * FRAMES) - 9, .type = (uint16_t)below(5)};
    event->on =
        (typeof(event->on)){(int16_t)below(17), (int16_t)below(140), 1, (float)share(), 0, 0};
    if (event->type == DATA_EVENT)
        event->data = (typeof(event->data)){(uint32_t)below(41), 0, tuning};
    return OK;
}

static void drive_vst3(void *library) {
    const Factory **factory = ((const Factory **(*)(void))dlsym(library, "GetPluginFactory"))();
    const Component **component;
    const Processor **processor;
    const Controller **controller;
    ClassInfo info;
    (*factory)->class_info(factory, 0, &info);
    if ((*factory)->create(factory, info.uid, (Uid)COMPONENT_UID, (void **)&component)) exit(3);
    (*component)->unknown.query(component, (Uid)PROCESSOR_UID, (void **)&processor);
    (*component)->unknown.query(component, (Uid)CONTROLLER_UID, (void **)&controller);
    Stream stream = &(typeof(*stream)){{0}, read_stream, write_stream};
    Changes changes = &(typeof(*changes)){{0}, count, any_queue};
    EventList events = &(typeof(*events)){{0}, count, any_event};
    Bus bus = {1 + below(2), 0, (float *[]){left, right}}, source = {below(3), 0, (float *[]){input, input}};
    (*processor)->set_up(processor, &(Setup){0, SAMPLES_32, FRAMES, rate_hz()});
    (*component)->set_active(component, 1);
    for (int step = 0; step < STEPS; step++) {
        Block block = {0,       0,    below(FRAMES), FOLLOWS, !!below(9), //
                       &source, &bus, &changes,      0,       &events,    0, 0};
        ParameterInfo parameter;
        Text text;
        double found;
        sing(block.frames);
        (*processor)->process(processor, &block);
        listen_to(block.frames);
        (*controller)->parameter_info(controller, (int32_t)any_id(0), &parameter);
        (*controller)->to_text(controller, any_id(0), share(), text);
        (*controller)->from_text(controller, any_id(0), text, &found);
        (*controller)->set(controller, any_id(0), share());
        (*component)->get_state(component, &stream);
        damage_state();
        if (!below(4)) (*component)->set_state(component, &stream);
    }
    (*component)->set_active(component, 0);
    (*component)->unknown.release(component);
    (*processor)->unknown.release(processor);
    if ((*controller)->unknown.release(controller)) exit(4);
}

static uint32_t map(void *, const char *uri) { return 1 + !strcmp(uri, LV2_MIDI_EVENT); }

static int store(void *, uint32_t, const void *data, size_t size, uint32_t, uint32_t) {
    return write_stream(0, (void *)data, (int32_t)size, &state_read);
}

static const void *retrieve(void *, uint32_t, size_t *size, uint32_t *, uint32_t *) {
    *size = (size_t)state_size;
    return state;
}

static void drive_lv2(void *library) {
    const Lv2Descriptor *lv2 =
        ((const Lv2Descriptor *(*)(uint32_t))dlsym(library, "lv2_descriptor"))(0);
    const Lv2Feature *features[] = {&(Lv2Feature){LV2_MAP, &(Lv2Map){0, map}}, NULL};
    const Lv2State *keeper = lv2->extension_data(LV2_STATE);
    void *plugin = lv2->instantiate(lv2, rate_hz(), "", features);
    float values[1 + PARAMETERS] = {[3] = FOLLOWS ? -70 : 0, [5] = FOLLOWS ? 127 : 0}; /* it hears */
    struct {
        Lv2Sequence head;
        struct {
            Lv2Event head;
            uint8_t data[8];
        } events[EVENT_COUNT];
    } midi = {.head.size = sizeof midi - 8};
    uint32_t port = 0;
    if (FOLLOWS) lv2->connect_port(plugin, port++, below(2) ? input : NULL);
    lv2->connect_port(plugin, port++, FOLLOWS ? (void *)input : &midi);
    lv2->connect_port(plugin, port++, left);
    lv2->connect_port(plugin, port++, right);
    for (int n = 0; n <= PARAMETERS; n++) lv2->connect_port(plugin, port++, values + n);
    lv2->activate(plugin);
    for (int step = 0; step < STEPS; step++) {
        const int frames = below(FRAMES);
        for (int n = 0; n < EVENT_COUNT; n++) {
            midi.events[n].head = (Lv2Event){below(2 * FRAMES) - 9, 1 + (uint32_t)below(8), 2};
            if (below(4)) midi.events[n].head.size = 3;
            for (int at = 0; at < 8; at++)
                midi.events[n].data[at] = (uint8_t)(below(128) + 128 * !at);
        }
        values[1 + below(PARAMETERS)] = (float)(40 * share());
        sing(frames);
        lv2->run(plugin, (uint32_t)frames);
        listen_to(frames);
        keeper->save(plugin, store, 0, 0, features);
        damage_state();
        if (!below(4)) keeper->restore(plugin, retrieve, 0, 0, features);
    }
    lv2->cleanup(plugin);
}

int main(int, char **arguments) {
    for (int load = 0; load < atoi(arguments[2]); load++) {
        void *library = dlopen(arguments[1], RTLD_NOW);
        if (!library) return 1;
        srand((unsigned)load);
        (load % 2 ? drive_lv2 : drive_vst3)(library);
        dlclose(library);
    }
    printf("%f\n", peak);
}
