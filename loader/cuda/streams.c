#include "loader/cuda/streams.h"

enum { MOST_IDLE = 16 };

static ws_status create_stream(kept_thing *thing, const void *wanted)
{
    (void)wanted;
    return DRIVER(cuStreamCreate, &((kept_stream *)thing)->stream, CU_STREAM_NON_BLOCKING);
}

static void destroy_stream(kept_thing *thing)
{
    driver.cuStreamDestroy(((kept_stream *)thing)->stream);
}

ws_status take_stream(cuda_device *device, kept_stream **taken)
{
    static const kept_kind streams = {MOST_IDLE, create_stream, NULL, destroy_stream};
    *taken = kept_take(device, &streams, sizeof **taken, NULL);
    return *taken ? WS_OK : ws_last_status();
}

typedef struct kept_event {
    kept_thing kept;
    CUevent event;
} kept_event;

static ws_status create_event(kept_thing *thing, const void *wanted)
{
    (void)wanted;
    return DRIVER(cuEventCreate, &((kept_event *)thing)->event, CU_EVENT_DISABLE_TIMING);
}

static void destroy_event(kept_thing *thing)
{
    driver.cuEventDestroy(((kept_event *)thing)->event);
}

/* A stream waits for what its event had recorded then, so the event can be used again at once. */
ws_status follow_stream(cuda_device *device, CUstream follower, CUstream leader)
{
    if (plainest_handle(follower) == plainest_handle(leader))
        return WS_OK;
    static const kept_kind events = {MOST_IDLE, create_event, NULL, destroy_event};
    kept_event *mark = kept_take(device, &events, sizeof *mark, NULL);
    if (!mark)
        return ws_last_status();
    ws_status status = DRIVER(cuEventRecord, mark->event, leader);
    if (status == WS_OK)
        status = DRIVER(cuStreamWaitEvent, follower, mark->event, CU_EVENT_WAIT_DEFAULT);
    kept_give_back(device, &mark->kept);
    return status;
}

ws_status check_capture(CUstream stream, bool *is_capturing)
{
    CUstreamCaptureStatus state = CU_STREAM_CAPTURE_STATUS_NONE;
    bool can_be = plainest_handle(stream) != NULL;
    ws_status status = can_be ? DRIVER(cuStreamIsCapturing, stream, &state) : WS_OK;
    *is_capturing = status == WS_OK && state != CU_STREAM_CAPTURE_STATUS_NONE;
    return status;
}
