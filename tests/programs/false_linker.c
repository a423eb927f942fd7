/* An nvJitLink of version MAJOR.MINOR, whose every call fails with the error MINOR. */
#ifndef MAJOR
#define MAJOR 12
#define MINOR 1
#endif

#define TEXT_OF(number) #number
#define NAME(call, major) "__nvJitLink" #call "_" TEXT_OF(major) "_0"
#define FAILS(call)                                                                                \
    int call(void) __asm__(NAME(call, MAJOR));                                                     \
    int call(void)                                                                                 \
    {                                                                                              \
        return MINOR;                                                                              \
    }

FAILS(Create)
FAILS(Destroy)
FAILS(AddData)
FAILS(Complete)
FAILS(GetLinkedCubinSize)
FAILS(GetLinkedCubin)
FAILS(GetLinkedPtxSize)
FAILS(GetLinkedPtx)
FAILS(GetErrorLogSize)
FAILS(GetErrorLog)

int nvJitLinkVersion(unsigned *major, unsigned *minor);
int nvJitLinkVersion(unsigned *major, unsigned *minor)
{
    *major = MAJOR;
    *minor = MINOR;
    return 0;
}
