/* Calls nap.c, which is linked in, or is the plug-in that the argument names. */
#include <dlfcn.h>
#include <stddef.h>

#ifdef PLUG_IN
int main(int argc, char **argv)
{
    void *plug_in = argc > 1 ? dlopen(argv[1], RTLD_NOW) : NULL;
    int (*nap)(void) = plug_in ? (int (*)(void))dlsym(plug_in, "nap") : NULL;
    return nap ? nap() : 2;
}
#else
int nap(void);

int main(void)
{
    return nap();
}
#endif
