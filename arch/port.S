/* The build puts the folder of one port on the include path. */
#include "context.S"
