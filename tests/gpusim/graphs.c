/* A graph is the work of one stream, in order. */
#include "graphs.h"

static _Thread_local CUstreamCaptureMode threads_mode = CU_STREAM_CAPTURE_MODE_GLOBAL;

CUresult capture(const work *w, handle *graph)
{
    graph->is_spoilt |= w->kind == RECORD || w->kind == WAIT; /* which would join other streams */
    if (graph->is_spoilt)
        return CUDA_ERROR_STREAM_CAPTURE_INVALIDATED;
    graph->works = remap(graph->works, (graph->work_count + 1) * sizeof *w);
    graph->works[graph->work_count++] = *w;
    return CUDA_SUCCESS;
}

bool spoil_captures(capture_choice which)
{
    bool any = false;
    for (handle *stream = first_handle(); stream; stream = stream->next)
        if (stream->graph && (which == OF_ALL_STREAMS || !stream->is_nonblocking))
            any = stream->graph->is_spoilt = true;
    return any;
}

static bool forbids_unsafe_calls(const handle *graph)
{
    if (threads_mode == CU_STREAM_CAPTURE_MODE_RELAXED ||
        graph->mode == CU_STREAM_CAPTURE_MODE_RELAXED)
        return false;
    return pthread_equal(graph->capturer, pthread_self()) ||
           (threads_mode == CU_STREAM_CAPTURE_MODE_GLOBAL &&
            graph->mode == CU_STREAM_CAPTURE_MODE_GLOBAL);
}

bool spoil_captures_that_forbid_it(void)
{
    bool any = false;
    for (handle *stream = first_handle(); stream; stream = stream->next)
        if (stream->graph && forbids_unsafe_calls(stream->graph))
            any = stream->graph->is_spoilt = true;
    return any;
}

CUresult cuThreadExchangeStreamCaptureMode(CUstreamCaptureMode *mode)
{
    DRIVER_CALL(FREES);
    CUstreamCaptureMode before = threads_mode;
    threads_mode = *mode;
    *mode = before;
    return CUDA_SUCCESS;
}

CUresult cuStreamBeginCapture(CUstream hStream, CUstreamCaptureMode mode)
{
    DRIVER_CALL(NEEDS_CONTEXT);
    handle *stream;
    if (!stream_find(hStream, &stream) || !stream || stream->graph)
        return CUDA_ERROR_STREAM_CAPTURE_UNSUPPORTED;
    stream->graph = handle_create(GRAPH);
    stream->graph->mode = mode;
    stream->graph->capturer = pthread_self();
    return CUDA_SUCCESS;
}

CUresult cuStreamIsCapturing(CUstream hStream, CUstreamCaptureStatus *captureStatus)
{
    DRIVER_CALL(NEEDS_CONTEXT);
    handle *stream;
    if (!stream_find(hStream, &stream))
        return CUDA_ERROR_INVALID_HANDLE;
    *captureStatus = !stream || !stream->graph  ? CU_STREAM_CAPTURE_STATUS_NONE
                     : stream->graph->is_spoilt ? CU_STREAM_CAPTURE_STATUS_INVALIDATED
                                                : CU_STREAM_CAPTURE_STATUS_ACTIVE;
    return CUDA_SUCCESS;
}

CUresult cuStreamEndCapture(CUstream hStream, CUgraph *phGraph)
{
    DRIVER_CALL(NEEDS_CONTEXT);
    handle *stream;
    if (!stream_find(hStream, &stream) || !stream || !stream->graph)
        return CUDA_ERROR_ILLEGAL_STATE;
    handle *graph = stream->graph;
    stream->graph = NULL;
    *phGraph = graph->is_spoilt ? NULL : (CUgraph)graph;
    if (*phGraph)
        return CUDA_SUCCESS;
    handle_destroy(graph);
    return CUDA_ERROR_STREAM_CAPTURE_INVALIDATED;
}

CUresult cuGraphInstantiate(CUgraphExec *phGraphExec, CUgraph hGraph, unsigned long long flags)
{
    DRIVER_CALL(NEEDS_CONTEXT);
    const handle *graph = handle_find(hGraph, GRAPH);
    if (!graph || flags != 0)
        return CUDA_ERROR_INVALID_VALUE;
    handle *copy = handle_create(GRAPH);
    for (size_t i = 0; i < graph->work_count; i++)
        capture(&graph->works[i], copy);
    *phGraphExec = (CUgraphExec)copy;
    return CUDA_SUCCESS;
}

CUresult cuGraphLaunch(CUgraphExec hGraphExec, CUstream hStream)
{
    DRIVER_CALL(NEEDS_CONTEXT);
    const handle *graph = handle_find(hGraphExec, GRAPH);
    CUresult result = graph ? CUDA_SUCCESS : CUDA_ERROR_INVALID_VALUE;
    for (size_t i = 0; result == CUDA_SUCCESS && i < graph->work_count; i++) {
        work w = graph->works[i];
        result = enqueue(&w, hStream);
    }
    return result;
}

CUresult cuGraphDestroy(CUgraph hGraph)
{
    DRIVER_CALL(NEEDS_CONTEXT | FREES);
    handle *graph = handle_find(hGraph, GRAPH);
    if (!graph)
        return CUDA_ERROR_INVALID_VALUE;
    handle_destroy(graph);
    return CUDA_SUCCESS;
}

CUresult cuGraphExecDestroy(CUgraphExec hGraphExec)
{
    return cuGraphDestroy((CUgraph)hGraphExec);
}
