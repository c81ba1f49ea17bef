<script setup lang="ts">
defineProps<{ tags: string[] }>();
</script>

<template>
  <div class="tags">
    <span v-for="tag in tags" :key="tag" class="tag">{{ tag }}</span>
  </div>
</template>
