/* Working memory for each thread. Keeping it spares every call its page faults. */
#include <pthread.h>
#include <stdlib.h>

#include "sks.h"

enum { ALIGNMENT = 64 }; /* a block's first ALIGNMENT bytes hold the size of the rest */

static pthread_key_t key;
static int have_key;

static void make_key(void) { have_key = !pthread_key_create(&key, free); }

void *scratch(size_t bytes) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, make_key);
    if (!have_key) return NULL;
    void *block = pthread_getspecific(key);
    if (!block || *(size_t *)block < bytes) {
        void *larger;
        if (posix_memalign(&larger, ALIGNMENT, ALIGNMENT + bytes)) return NULL;
        if (pthread_setspecific(key, larger)) {
            free(larger);
            return NULL;
        }
        free(block);
        block = larger;
        *(size_t *)block = bytes;
    }
    return (char *)block + ALIGNMENT;
}
