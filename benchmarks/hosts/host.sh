# The first process of a host, in new namespaces: sh host.sh NAME FOLDER
# It hides the machine's state, says that it is ready, and lives until its input is closed.
set -eu
name=$1 folder=$2

hostname "$name"
ip link set lo up
mount -t tmpfs -o mode=755 run /run
[ ! -d /etc/docker ] || mount -t tmpfs docker /etc/docker
for part in lib log; do
  mkdir "$folder/$part"
  mount --bind "$folder/$part" "/var/$part"
done
echo "nameserver 127.0.0.1" >"$folder/resolv.conf"
mount --bind "$folder/resolv.conf" /etc/resolv.conf

# Only a new sysfs shows this host's network devices. It lacks the cgroups.
mkdir /run/cgroup
mount --rbind /sys/fs/cgroup /run/cgroup
mount -t sysfs sysfs /sys
mount --move /run/cgroup /sys/fs/cgroup

# No namespace has these settings to itself, and Docker and the kubelet both try to change them.
for part in kernel vm fs; do
  mount --bind -o ro "/proc/sys/$part" "/proc/sys/$part"
done

mount --make-rshared /
echo ready
exec tini -- cat
