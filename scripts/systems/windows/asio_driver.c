/* A stand-in for a sound card's ASIO driver. It appends what it plays to the file ASIO_RECORDING,
 * and ends the process if it is controlled from any thread but the one that loaded it.
 * With ASIO_FAULT set to "crash" or "unplugged", it fails in that way as it is loaded. */

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <windows.h>

enum { RATE_HZ = 48000, LEAST = 64, MOST = 1024, PREFERRED = 256 };
enum { OK = 0, NOT_PRESENT = -1000, NO_CLOCK = -995, FLOAT_32 = 19, WRONG_THREAD = 77 };

typedef struct { long is_input, channel; void *halves[2]; } Buffer;
typedef struct { long channel, is_input, is_active, group, format; char name[32]; } Channel;
typedef struct { void (*switch_buffers)(long half, long is_direct); } Callbacks;

static DWORD owner;
static HANDLE player;
static volatile int is_running;
static long block_frames;
static float samples[2][2][MOST];
static Callbacks callbacks;

static long owned(void) {
    if (GetCurrentThreadId() != owner) TerminateProcess(GetCurrentProcess(), WRONG_THREAD);
    return OK;
}

static DWORD WINAPI play(void *unused) {
    FILE *file = fopen(getenv("ASIO_RECORDING"), "ab");
    ULONGLONG began_ms = GetTickCount64();
    for (ULONGLONG block = 0; is_running; block++) {
        callbacks.switch_buffers(block % 2, 1);
        fwrite(samples[0][block % 2], sizeof(float), block_frames, file);
        fflush(file);
        while (GetTickCount64() < began_ms + block * block_frames * 1000 / RATE_HZ) Sleep(1);
    }
    return fclose(file);
}

static long query(void *self, void *kind, void **found) { *found = self; return OK; }
static long nothing(void) { return OK; }
static long absent(void) { return NOT_PRESENT; }
static long text(void *self, char *words) { strcpy(words, "Stand-in"); return OK; }
static long channels(void *self, long *in, long *out) { *in = *out = 2; return owned(); }
static long latencies(void *self, long *in, long *out) { *in = *out = block_frames; return owned(); }
static long takes_rate(void *self, double hz) { return hz == RATE_HZ ? owned() : NO_CLOCK; }
static long rate(void *self, double *hz) { *hz = RATE_HZ; return OK; }
static long position(void *self, long long *at, long long *ns) { *at = *ns = 0; return OK; }
static long describe(void *self, Channel *channel) { channel->format = FLOAT_32; return owned(); }

static long init(void) {
    const char *fault = getenv("ASIO_FAULT");
    if (fault && !strcmp(fault, "crash")) *(volatile int *)0 = 0;
    owner = GetCurrentThreadId();
    return !fault;
}

static long start(void) {
    is_running = 1;
    player = CreateThread(NULL, 0, play, NULL, 0, NULL);
    return owned();
}

static long stop(void) {
    is_running = 0;
    WaitForSingleObject(player, INFINITE);
    return owned();
}

static long sizes(void *self, long *least, long *most, long *preferred, long *step) {
    *least = LEAST, *most = MOST, *preferred = PREFERRED, *step = -1; /* powers of two */
    return owned();
}

static long make_buffers(void *self, Buffer *buffers, long count, long frames, Callbacks *given) {
    for (long index = 0; index < 2 * count; index++)
        buffers[index / 2].halves[index % 2] = samples[index / 2][index % 2];
    block_frames = frames, callbacks = *given;
    return owned();
}

/* COM objects are tables of functions, in the order of their interface. */
static void *driver_table[] = {
    query, nothing, nothing, init, text, nothing, text, start, stop, channels, latencies, sizes,
    takes_rate, rate, takes_rate, absent, absent, position, describe, make_buffers, owned, absent,
    absent, absent,
};
static void *driver = driver_table;

static long create(void *self, void *outer, void *kind, void **made) { *made = &driver; return OK; }
static void *factory_table[] = {query, nothing, nothing, create, nothing};
static void *factory = factory_table;

HRESULT WINAPI DllGetClassObject(REFCLSID class, REFIID kind, void **found) {
    *found = &factory;
    return OK;
}
