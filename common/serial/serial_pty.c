/* Lets the unchanged libserialport open a pseudo-terminal, which has no entry in sysfs and no modem
 * lines. These functions stand in front of libc's, under every name that some build of the library
 * imports, and pass all other calls on untouched. They are linked in rather than preloaded, which
 * also works under sanitizers and qemu-user. */
#include <dlfcn.h>
#include <stdarg.h>
#include <stdbool.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <sys/types.h>

#define SYSFS_PTYS "/sys/class/tty/pts/"
enum { FIRST_PTY_MAJOR = 136, LAST_PTY_MAJOR = 143 };

/* The library wants a link whose text mentions neither USB nor Bluetooth. */
static const char *with_ptys(const char *path)
{
    return strncmp(path, SYSFS_PTYS, strlen(SYSFS_PTYS)) == 0 ? "/proc/self" : path;
}

static int pass_lstat(const char *name, const char *path, void *info)
{
    int (*real)(const char *, void *) = dlsym(RTLD_NEXT, name);
    return real(with_ptys(path), info);
}

static bool is_pty(int fd)
{
    struct stat info;
    return fstat(fd, &info) == 0 && S_ISCHR(info.st_mode) &&
           major(info.st_rdev) >= FIRST_PTY_MAJOR && major(info.st_rdev) <= LAST_PTY_MAJOR;
}

/* TIOCEXCL, from libserialport 0.1.2, would outlast a killed driver, as the emulator holds the
 * terminal open. */
static int pass_ioctl(const char *name, int fd, unsigned long request, void *argument)
{
    bool faked =
        request == TIOCMGET || request == TIOCMBIS || request == TIOCMBIC || request == TIOCEXCL;
    if (faked && is_pty(fd)) {
        if (request == TIOCMGET)
            *(int *)argument = TIOCM_DTR | TIOCM_RTS;
        return 0;
    }
    int (*real)(int, unsigned long, ...) = dlsym(RTLD_NEXT, name);
    return real(fd, request, argument);
}

/* The labels keep libc's headers from renaming these by the width of offsets and times. */
#define STAND_IN_LSTAT(function, name)                                                             \
    int function(const char *path, void *info) __asm__(name);                                      \
    int function(const char *path, void *info)                                                     \
    {                                                                                              \
        return pass_lstat(name, path, info);                                                       \
    }
#define STAND_IN_OLD_LSTAT(function, name, successor)                                              \
    int function(int version, const char *path, void *info) __asm__(name);                         \
    int function(int version, const char *path, void *info)                                        \
    {                                                                                              \
        (void)version;                                                                             \
        return pass_lstat(successor, path, info);                                                  \
    }
#define STAND_IN_IOCTL(function, name)                                                             \
    int function(int fd, unsigned long request, ...) __asm__(name);                                \
    int function(int fd, unsigned long request, ...)                                               \
    {                                                                                              \
        va_list args;                                                                              \
        va_start(args, request);                                                                   \
        void *argument = va_arg(args, void *);                                                     \
        va_end(args);                                                                              \
        return pass_ioctl(name, fd, request, argument);                                            \
    }

STAND_IN_LSTAT(pty_lstat, "lstat")
STAND_IN_LSTAT(pty_lstat64, "lstat64")
STAND_IN_LSTAT(pty_lstat_time64, "__lstat64_time64")
STAND_IN_OLD_LSTAT(pty_lxstat, "__lxstat", "lstat")
STAND_IN_OLD_LSTAT(pty_lxstat64, "__lxstat64", "lstat64")
STAND_IN_IOCTL(pty_ioctl, "ioctl")
STAND_IN_IOCTL(pty_ioctl_time64, "__ioctl_time64")

ssize_t pty_readlink(const char *path, char *text, size_t size) __asm__("readlink");
ssize_t pty_readlink(const char *path, char *text, size_t size)
{
    ssize_t (*real)(const char *, char *, size_t) = dlsym(RTLD_NEXT, "readlink");
    return real(with_ptys(path), text, size);
}

const bool SERIAL_TAKES_PTYS = true;
