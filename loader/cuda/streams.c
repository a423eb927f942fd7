#include "loader/cuda/streams.h"

#include <stdlib.h>

enum { MOST_IDLE = 16 };

static void destroy_stream(kept_thing *thing)
{
    driver.cuStreamDestroy(((kept_stream *)thing)->stream);
}

ws_status take_stream(cuda_device *device, kept_stream **taken)
{
    static const kept_kind streams = {MOST_IDLE, NULL, destroy_stream};
    if ((*taken = (kept_stream *)kept_take(device, &streams, NULL)))
        return WS_OK;
    kept_stream *made = malloc(sizeof *made);
    ws_status status = made ? DRIVER(cuStreamCreate, &made->stream, CU_STREAM_NON_BLOCKING)
                            : fail_no_memory("a stream");
    if (status != WS_OK) {
        free(made);
        return status;
    }
    kept_add(device, &streams, &made->kept);
    *taken = made;
    return WS_OK;
}

typedef struct kept_event {
    kept_thing kept;
    CUevent event;
} kept_event;

static void destroy_event(kept_thing *thing)
{
    driver.cuEventDestroy(((kept_event *)thing)->event);
}

static ws_status take_event(cuda_device *device, kept_event **taken)
{
    static const kept_kind events = {MOST_IDLE, NULL, destroy_event};
    if ((*taken = (kept_event *)kept_take(device, &events, NULL)))
        return WS_OK;
    kept_event *made = malloc(sizeof *made);
    ws_status status = made ? DRIVER(cuEventCreate, &made->event, CU_EVENT_DISABLE_TIMING)
                            : fail_no_memory("an event");
    if (status != WS_OK) {
        free(made);
        return status;
    }
    kept_add(device, &events, &made->kept);
    *taken = made;
    return WS_OK;
}

/* A stream waits for what its event had recorded then, so the event can be used again at once. */
ws_status follow_stream(cuda_device *device, CUstream follower, CUstream leader)
{
    if (plainest_handle(follower) == plainest_handle(leader))
        return WS_OK;
    kept_event *mark;
    ws_status status = take_event(device, &mark);
    if (status != WS_OK)
        return status;
    if ((status = DRIVER(cuEventRecord, mark->event, leader)) == WS_OK)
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
